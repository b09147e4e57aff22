"""The records of a job's life."""

from dataclasses import dataclass
from typing import Any, Literal

Status = Literal["accepted", "running", "successful", "failed", "dismissed"]
FailureCode = Literal[
    "time_limit", "memory_limit", "crashed", "invalid_input", "storage_full", "internal_error"
]
Document = dict[str, Any]

UNFINISHED: tuple[Status, ...] = ("accepted", "running")
ANONYMOUS = ""
"""The owner of jobs submitted without an access key."""
NO_PROGRESS: Document = {"phase": None, "iteration": 0, "stage": None, "misfit": None}


@dataclass(frozen=True)
class Upload:
    content: bytes
    filename: str
    is_background: bool = False


@dataclass(frozen=True)
class Submission:
    """Input that passed its checks, and what they found."""

    problem: Upload
    measurements: tuple[Upload, ...]
    """One for each experiment."""
    fingerprint: str
    name: str | None
    warnings: list[Document]
    heavy: bool
    memory_bytes: int
    backgrounds: tuple[Upload, ...] = ()
    """None, or one for each survey."""


@dataclass(frozen=True)
class Job:
    """Times are seconds since 1970, by the database's clock."""

    number: int
    id: str
    name: str | None
    status: Status
    progress: Document
    created: float
    started: float | None
    finished: float | None
    attempts: int
    warnings: list[Document]
    error: Document | None

    @property
    def ended(self) -> bool:
        return self.status not in UNFINISHED


@dataclass(frozen=True)
class Claim:
    """The right to write one attempt of a job."""

    job_id: str
    attempt: int
    heavy: bool
    memory_bytes: int
    owner: str = ANONYMOUS


@dataclass(frozen=True)
class Success:
    result: bytes
    """As JSON."""
    warnings: list[Document]


@dataclass(frozen=True)
class Failure:
    code: FailureCode
    message: str
