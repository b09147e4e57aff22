"""The outcome of a reconstruction, and of the checks before one, in the user's units.

Imports run from here to `plots` and `summary`, which know a result only as a `ResultView`.
"""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from carleman_engine.errors import Notice
from carleman_engine.numerics.arrays import Array, Axes, Mask, as_array, as_lists
from carleman_engine.numerics.gaps import filled_with_nearest
from carleman_engine.problem.unknown import UnknownName, field_entries, recovered_field
from carleman_engine.records.traces import FluxTraces as FluxTraces
from carleman_engine.results.bands import FurtherBand, band_entries, band_from
from carleman_engine.results.layout import Layout
from carleman_engine.results.shown import SpeedAs
from carleman_engine.results.summary import describe_warnings, summary_lines
from carleman_engine.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from carleman_engine.records.described import Description

StopReason = Literal[
    "step_tolerance", "misfit_tolerance", "noise_level", "stalled", "diverged", "max_iterations"
]


@dataclass(frozen=True, repr=False)
class CheckReport:
    """What a reconstruction would do, known before any work."""

    settings: dict[str, Any]
    warnings: tuple[Notice, ...]
    memory_bytes: int
    """Estimated peak memory of the process."""
    heavy: bool
    """Whether the run is likely to take more than a few seconds."""
    record: FluxTraces
    """Of the first experiment."""
    further_records: tuple[FluxTraces, ...] = ()
    """Of the others."""

    files: tuple["Description", ...] = ()
    """What was understood of each measurement."""

    @property
    def records(self) -> tuple[FluxTraces, ...]:
        """One for each experiment."""
        return (self.record, *self.further_records)

    def __repr__(self) -> str:
        cells, megabytes = self.settings.get("cells"), self.memory_bytes / 1e6
        return f"<CheckReport: cells {cells}, {megabytes:,.0f} MB, {_codes(self.warnings)}>"

    def to_dict(self) -> dict[str, Any]:
        return {
            "settings": self.settings,
            "warnings": [asdict(notice) for notice in self.warnings],
            "memory_bytes": self.memory_bytes,
            "heavy": self.heavy,
            "record": self.record.to_dict(),
            "further_records": [record.to_dict() for record in self.further_records],
            "files": [description.to_dict() for description in self.files],
        }


@dataclass(frozen=True, repr=False)
class Result:
    axes: Axes
    potential: Array
    """Recovered, or as it was known if the unknown is another field."""
    lower: Array | None
    """Like `upper` and `resolved`, of the unknown. The band need not be symmetric."""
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
    unknown: UnknownName = "potential"
    wave_speed: Array | None = None
    """Like `section`, `impedance` and `damping`, set only if it is an unknown."""
    section: Array | None = None
    impedance: Array | None = None
    calibration: tuple[dict[str, Any], ...] = ()
    """`name`, `experiment`, `sensor`, `value` and `deviation` of each further fitted term."""
    further_fits: tuple[FluxTraces, ...] = ()
    """As `fit`, for the experiments after the first."""
    inputs: dict[str, Any] | None = None
    """The `problem` as given, and in `files` the `name` and `sha256` of each measurement."""
    layout: Layout | None = None
    """Like `inputs`, None in a result that an earlier release saved."""
    damping: Array | None = None
    bands: dict[UnknownName, FurtherBand] = field(default_factory=dict)
    """`lower`, `upper` and `resolved` of each unknown after the first."""
    features: tuple[dict[str, Any], ...] = ()
    """Of a line, by `position`: each `step`, `spot` and `end`. Each number has a `_deviation`."""
    signals: tuple[dict[str, Any], ...] = ()
    """Each fitted drive: its `pointer`, and `t`, `values`, `lower` and `upper`."""
    plain_trace: dict[str, Any] | None = None
    """`x` and `values` of the unknown as a reflectometer would show it."""

    @property
    def recovered(self) -> Array:
        """The field of the unknown."""
        return recovered_field(self)

    @property
    def fits(self) -> tuple[FluxTraces, ...]:
        """One for each experiment."""
        return (self.fit, *self.further_fits)

    def to_dict(self) -> dict[str, Any]:
        return {
            "axes": [axis.tolist() for axis in self.axes],
            **field_entries(self),
            "lower": as_lists(self.lower),
            "upper": as_lists(self.upper),
            "resolved": self.resolved.tolist(),
            "bands": {name: band_entries(band) for name, band in self.bands.items()},
            "stop_reason": self.stop_reason,
            "iterations": self.iterations,
            "history": list(self.history),
            "misfit": self.misfit,
            "warnings": [asdict(notice) for notice in self.warnings],
            "settings": self.settings,
            "fit": self.fit.to_dict(),
            "further_fits": [fit.to_dict() for fit in self.further_fits],
            "calibration": list(self.calibration),
            "features": list(self.features),
            "signals": list(self.signals),
            "plain_trace": self.plain_trace,
            "details": self.details,
            "version": self.version,
            "inputs": self.inputs,
            "layout": self.layout and asdict(self.layout),
        }

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> Self:
        return cls(
            axes=tuple(np.array(axis, dtype=float) for axis in document["axes"]),
            potential=np.array(document["potential"], dtype=float),
            lower=as_array(document["lower"]),
            upper=as_array(document["upper"]),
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
            unknown=document.get("unknown", "potential"),
            wave_speed=as_array(document.get("wave_speed")),
            section=as_array(document.get("section")),
            impedance=as_array(document.get("impedance")),
            damping=as_array(document.get("damping")),
            bands={name: band_from(band) for name, band in document.get("bands", {}).items()},
            calibration=tuple(document.get("calibration", ())),
            further_fits=tuple(map(FluxTraces.from_dict, document.get("further_fits", ()))),
            features=tuple(document.get("features", ())),
            signals=tuple(document.get("signals", ())),
            plain_trace=document.get("plain_trace"),
            inputs=document.get("inputs"),
            layout=Layout(**document["layout"]) if document.get("layout") else None,
        )

    def plot(self, speed_as: SpeedAs = "speed") -> "Figure":
        """The unknown with its band, the measured and fitted record, and the convergence.

        `speed_as` shows a wave speed as a `permittivity` or an `index`.
        """
        from carleman_engine.plots import plot_result  # matplotlib is slow to import

        return plot_result(self, speed_as=speed_as)

    def as_field(self) -> dict[str, Any]:
        """The unknown as samples for a problem. Outside the body, each has the nearest value."""
        values = filled_with_nearest(self.recovered)
        axes = {name: axis.tolist() for name, axis in zip("xyz", self.axes, strict=False)}
        return axes | {"values": values.tolist(), "noise": 0}

    def __repr__(self) -> str:
        nodes = " x ".join(str(len(axis)) for axis in self.axes)
        return (
            f"<Result: {self.unknown} on {nodes} nodes, misfit {self.misfit:.2g}, "
            f"{self.stop_reason}, {_codes(self.warnings)}>"
        )

    def __str__(self) -> str:
        return "\n".join([*summary_lines(self), *describe_warnings(self.warnings)])

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        from carleman_engine.plots.markup import overview_html  # matplotlib is slow to import

        return overview_html(self)


def _codes(warnings: tuple[Notice, ...]) -> str:
    return (
        f"warnings: {', '.join(notice.code for notice in warnings)}" if warnings else "no warnings"
    )
