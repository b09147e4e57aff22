"""Deal with sensors that are silent, or that miss some of the samples that others have."""

import numpy as np

from carleman_engine.errors import Notice
from carleman_engine.formats.faults import fault
from carleman_engine.formats.rows import MOST_MISSING
from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.records.record import Record
from carleman_engine.records.sensors import describe_point

_LONGEST_BRIDGE = 3
"""A run of up to this many missing samples is bridged from its neighbours."""
_MOST_SENSORS_LOST = 0.1


def close_gaps(record: Record) -> Record:
    """Bridge short gaps. A long one costs its sensor if there are plenty, or else its rows."""
    missing = np.isnan(record.flux)
    if not missing.any():
        return record
    if (silent := missing.all(axis=0)).any():
        raise fault(
            f"The flux of the sensor at {describe_point(record.sensors[silent.argmax()])} has no "
            "numbers. Export it again, or remove that column and its sensor."
        )
    row, column = np.argwhere(missing)[0]
    flux = record.flux.copy()
    for sensor in np.flatnonzero(missing.any(axis=0)):
        _bridge(record.t, flux[:, sensor])
    left = np.isnan(flux)
    broken = left[_LONGEST_BRIDGE:-_LONGEST_BRIDGE].sum(axis=0) > 0
    broken &= broken.mean() <= _MOST_SENSORS_LOST
    rows = left[:, ~broken].sum(axis=1) == 0
    if (~rows).mean() > MOST_MISSING:
        worst = left.sum(axis=0).argmax()
        raise fault(
            f"Only {rows.sum()} of {len(rows)} times have a value for every sensor. The one at "
            f"{describe_point(record.sensors[worst])} lacks {missing[:, worst].sum()}. "
            "Remove the sensors with long gaps, or cut the record short."
        )
    steps = [
        f"{count} {what}"
        for count, what in (
            (np.count_nonzero(missing & ~left), "of them were interpolated from their neighbours"),
            (np.count_nonzero(broken), "sensors with long gaps were left out"),
            (np.count_nonzero(~rows), "times were left out for all sensors"),
        )
        if count
    ]
    notice = Notice(
        "samples_skipped",
        f"Skipped {missing.sum()} of {missing.size} samples that are absent, empty or not finite, "
        f"the first at t = {record.t[row]:g} for the sensor at "
        f"{describe_point(record.sensors[column])}: {'; '.join(steps)}. "
        "Check the export if you expected none.",
    )
    kept = ~broken
    return Record(
        record.t[rows],
        flux[np.ix_(rows, kept)],
        record.sensors[kept],
        record.faces[kept],
        (*record.warnings, notice),
    )


def _bridge(t: Array, flux: Array) -> None:
    """Fill the short gaps by the cubic through the four nearest samples."""
    missing: Mask = np.isnan(flux)
    known, holes = np.flatnonzero(~missing), np.flatnonzero(missing)
    if len(known) < 4:
        return
    after = np.searchsorted(known, holes)
    inner = (after > 0) & (after < len(known))
    holes, after = holes[inner], after[inner]
    short = known[after] - known[after - 1] <= _LONGEST_BRIDGE + 1
    holes, after = holes[short], after[short]
    nodes = known[np.clip(after - 2, 0, len(known) - 4)[:, np.newaxis] + np.arange(4)]
    values = np.zeros(len(holes))
    for node in range(4):
        others = t[np.delete(nodes, node, axis=1)]
        weights = (t[holes, np.newaxis] - others) / (t[nodes[:, [node]]] - others)
        values += weights.prod(axis=1) * flux[nodes[:, node]]
    flux[holes] = values
