"""Every setting of the service, read from `CARLEMAN_*` environment variables."""

import hashlib
import os
import re
from pathlib import Path
from typing import Any, Literal

from pydantic import ByteSize, Field, PositiveFloat, PositiveInt, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from carleman_engine.limits import DEFAULT_LIMITS, Limits

PREFIX = "CARLEMAN_"


class SetupError(Exception):
    """The service cannot start as configured. The message names the remedy."""


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share", "carleman")


class ServiceSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True)

    data_dir: Path = Field(default_factory=_default_data_dir)
    database_url: str | None = Field(None, repr=False)
    redis_url: str | None = Field(None, repr=False, pattern=r"^(rediss?|unix)://")
    redis_prefix: str = "carleman"
    allowed_hosts: str = ""
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    max_upload_bytes: ByteSize = Field(ByteSize(256 * 2**20), gt=0)
    max_unpacked_bytes: ByteSize = Field(ByteSize(DEFAULT_LIMITS.unpacked_bytes), gt=0)
    max_json_depth: PositiveInt = DEFAULT_LIMITS.json_depth
    max_formula_length: PositiveInt = DEFAULT_LIMITS.formula_length
    max_formula_operations: PositiveInt = DEFAULT_LIMITS.formula_operations
    max_grid_nodes: PositiveInt = DEFAULT_LIMITS.grid_nodes
    max_memory_bytes: ByteSize | None = Field(None, gt=0)
    max_queued_jobs: PositiveInt = 2000
    max_stored_bytes: ByteSize | None = Field(None, gt=0)
    max_stall_seconds: PositiveFloat = 30
    max_job_seconds: PositiveFloat = 24 * 3600
    max_check_seconds: PositiveFloat = 120
    keep_days: PositiveFloat | None = None

    lease_seconds: PositiveFloat = 20
    sweep_seconds: PositiveFloat = 1
    database_timeout_seconds: PositiveFloat = 15

    @field_validator("data_dir")
    @classmethod
    def _absolute(cls, path: Path) -> Path:
        return path.expanduser().resolve()

    @field_validator("log_level", mode="before")
    @classmethod
    def _any_case(cls, level: str) -> str:
        return level.lower()

    @property
    def limits(self) -> Limits:
        return Limits(
            unpacked_bytes=int(self.max_unpacked_bytes),
            json_depth=self.max_json_depth,
            formula_length=self.max_formula_length,
            formula_operations=self.max_formula_operations,
            grid_nodes=self.max_grid_nodes,
            memory_bytes=int(self.max_memory_bytes) if self.max_memory_bytes else None,
        )

    def make_data_dir(self) -> None:
        try:
            self.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise SetupError(
                f"Cannot make the data folder {self.data_dir}: {error.strerror}. "
                "Choose another with --data-dir."
            ) from None

    @property
    def folder_id(self) -> str:
        return hashlib.sha256(os.fsencode(self.data_dir)).hexdigest()[:16]

    @property
    def valkey_socket(self) -> Path:
        path = self.data_dir / "valkey.sock"
        # A socket's path is limited to about 100 bytes, and this one must also pass through URLs.
        if re.fullmatch(r"[\w/.-]{1,100}", str(path), re.ASCII):
            return path
        return Path(f"/tmp/carleman-{os.getuid()}-{self.folder_id}/valkey.sock")

    @property
    def redis_address(self) -> str:
        return self.redis_url or f"unix://{self.valkey_socket}"


def load_settings(**overrides: Any) -> ServiceSettings:
    """The environment's settings, under the overrides that are not None."""
    try:
        return ServiceSettings(**{k: v for k, v in overrides.items() if v is not None})
    except ValidationError as error:
        # Pydantic's own text repeats the value, which may hold a password.
        faults = (f"{PREFIX}{str(e['loc'][0]).upper()}: {e['msg']}" for e in error.errors())
        raise SetupError("\n".join(faults)) from None
