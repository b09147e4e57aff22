"""The example problems, from a checkout or from an installed package."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from carleman_engine.numerics.arrays import Array, Axes

NAMES = (
    "paper",
    "noisy",
    "cable",
    "strong",
    "coax",
    "horn",
    "membrane",
    "drum",
    "pipe",
    "fault",
    "pile",
)
_MEASUREMENTS = {
    "membrane": "flux.npz",
    "drum": "flux.npz",
    "pipe": "survey.npz",
    "coax": "echo.csv",
    "horn": "impedance.csv",
    "fault": "sweep.s1p",
    "pile": "velocity.csv",
}


@dataclass(frozen=True)
class Example:
    folder: Path

    @property
    def problem(self) -> Path:
        return self.folder / "problem.json"

    @property
    def measurement(self) -> Path:
        return self.folder / _MEASUREMENTS.get(self.folder.name, "flux.csv")

    @property
    def title(self) -> str:
        return str(_read_json(self.problem)["name"])

    @property
    def truth(self) -> dict[str, Any]:
        """`about`, any keys that are `actual`ly other than the problem says, and `simulate`'s."""
        return _read_json(self.folder / "truth.json")

    @property
    def recipe(self) -> dict[str, Any]:
        """The arguments of `simulate` that gave the measurement."""
        arguments = {key: value for key, value in self.truth.items() if key != "about"}
        return {"problem": _read_json(self.problem) | arguments.pop("actual", {}), **arguments}

    @property
    def unknown(self) -> str:
        return str(_read_json(self.problem).get("unknown", "potential"))

    @property
    def true_formula(self) -> str:
        return str(self.truth.get("truth") or self.truth["potential"])

    def true_field(self, axes: "Axes") -> "Array":
        from carleman_engine.problem.fields import make_field  # the API process has no use for it

        domain = [(axis[0], axis[-1]) for axis in axes]
        return make_field(self.true_formula, domain, "/truth").on_grid(axes)


def find_example(name: str) -> Example:
    package = Path(__file__).parent
    # Only a wheel has `_examples` beside this file.
    packaged = package / "_examples"
    return Example((packaged if packaged.is_dir() else package.parent / "examples") / name)


def _read_json(path: Path) -> dict[str, Any]:
    document: dict[str, Any] = json.loads(path.read_bytes())
    return document
