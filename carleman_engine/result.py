"""The outcome of a reconstruction, and of the checks before one, in the user's units."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from carleman_engine.arrays import Array, Axes, Mask
from carleman_engine.errors import Notice
from carleman_engine.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

StopReason = Literal[
    "step_tolerance", "misfit_tolerance", "noise_level", "stalled", "diverged", "max_iterations"
]


@dataclass(frozen=True)
class FluxTraces:
    """A record thinned for plots. `measured` and `fitted` are samples × sensors."""

    t: Array
    sensors: Array
    measured: Array
    fitted: Array | None = None

    def to_dict(self) -> dict[str, Any]:
        return {name: _as_lists(values) for name, values in vars(self).items()}

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> Self:
        return cls(
            t=np.array(document["t"], dtype=float),
            sensors=np.array(document["sensors"], dtype=float),
            measured=np.array(document["measured"], dtype=float),
            fitted=_as_array(document["fitted"]),
        )


@dataclass(frozen=True)
class CheckReport:
    """What a reconstruction would do, known before any work."""

    settings: dict[str, Any]
    warnings: tuple[Notice, ...]
    memory_bytes: int
    """Estimated peak memory of the process."""
    heavy: bool
    """Whether the run is likely to take more than a few seconds."""
    record: FluxTraces

    def to_dict(self) -> dict[str, Any]:
        return {
            "settings": self.settings,
            "warnings": [asdict(notice) for notice in self.warnings],
            "memory_bytes": self.memory_bytes,
            "heavy": self.heavy,
            "record": self.record.to_dict(),
        }


@dataclass(frozen=True)
class Result:
    axes: Axes
    potential: Array
    lower: Array | None
    upper: Array | None
    resolved: Mask
    stop_reason: StopReason
    iterations: int
    history: tuple[dict[str, Any], ...]
    """`Iterate.summary()` of each iterate."""
    misfit: float
    warnings: tuple[Notice, ...]
    settings: dict[str, Any]
    fit: FluxTraces
    details: dict[str, Any] = field(default_factory=dict)
    """What was chosen from the data and is not a setting: the bound, the noise, the prior."""
    version: str = __version__

    def to_dict(self) -> dict[str, Any]:
        return {
            "axes": [axis.tolist() for axis in self.axes],
            "potential": self.potential.tolist(),
            "lower": _as_lists(self.lower),
            "upper": _as_lists(self.upper),
            "resolved": self.resolved.tolist(),
            "stop_reason": self.stop_reason,
            "iterations": self.iterations,
            "history": list(self.history),
            "misfit": self.misfit,
            "warnings": [asdict(notice) for notice in self.warnings],
            "settings": self.settings,
            "fit": self.fit.to_dict(),
            "details": self.details,
            "version": self.version,
        }

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> Self:
        return cls(
            axes=tuple(np.array(axis, dtype=float) for axis in document["axes"]),
            potential=np.array(document["potential"], dtype=float),
            lower=_as_array(document["lower"]),
            upper=_as_array(document["upper"]),
            resolved=np.array(document["resolved"], dtype=bool),
            stop_reason=document["stop_reason"],
            iterations=document["iterations"],
            history=tuple(document["history"]),
            misfit=document["misfit"],
            warnings=tuple(Notice(**notice) for notice in document["warnings"]),
            settings=document["settings"],
            fit=FluxTraces.from_dict(document["fit"]),
            details=document["details"],
            version=document["version"],
        )

    def plot(self) -> "Figure":
        """The potential with its band, the measured and fitted flux, and the convergence."""
        from carleman_engine.plots import plot_result  # matplotlib is slow to import

        return plot_result(self)


def _as_lists(values: Array | None) -> Any:
    return None if values is None else values.tolist()


def _as_array(values: Any) -> Array | None:
    return None if values is None else np.array(values, dtype=float)
