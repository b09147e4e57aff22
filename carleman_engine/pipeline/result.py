"""The last state of a run as its result, on the user's grid and in the user's units."""

import sys
from typing import Any

import numpy as np

from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid
from carleman_engine.pipeline.finish import misfit_of
from carleman_engine.pipeline.physics import Physics
from carleman_engine.pipeline.state import State, done
from carleman_engine.result import Result
from carleman_engine.results.bands import FurtherBand
from carleman_engine.unknowns.unknown import Band, Unknown


def make_result(physics: Physics[Any], state: State) -> Result:
    level, start, answer = done(state.solution).level, done(state.start), done(state.answer)
    assessment, judgement = done(state.assessment), done(state.judgement)
    history, grid = done(state.trail).history, physics.result_grid(level)
    first, *others = members = physics.unknowns(level).members
    pairs = zip(members, answer.departures, strict=True)
    departures = [member.resampled(departure, grid) for member, departure in pairs]
    band, *further = (
        _in_user_units(member, band, departure, grid, is_limited=bool(physics.problem.range))
        for member, band, departure in zip(members, done(state.bands), departures, strict=True)
    )
    carleman = start.carleman.details if start.carleman else {"smoothing": 0.0}
    maps = [first.map.bounded(answer.bound), *(member.map for member in others)]
    return Result(
        axes=first.map.scaling.user_axes(grid.axes),
        unknown=first.map.name,
        **physics.fields(maps, grid, departures),
        **band,
        bands={member.map.name: band for member, band in zip(others, further, strict=True)},
        stop_reason=judgement.stop_reason,
        iterations=len(history) - 1,
        history=history,
        misfit=min(misfit_of(assessment), sys.float_info.max),
        warnings=judgement.warnings,
        settings=physics.settings | {"cells": list(grid.cells), "smoothing": carleman["smoothing"]},
        fit=assessment.records[0].traces,
        further_fits=tuple(record.traces for record in assessment.records[1:]),
        calibration=tuple(finding.row() for finding in judgement.findings),
        **physics.findings(state),
        details={
            **carleman,
            "start": start.name,
            "finish_kept": answer.is_kept,
            "regularisation": answer.choices[0].description,
            "potential_bound": answer.bound and answer.bound * first.map.unit,
            "time_unit": physics.runs[0].time_unit,
            **physics.details(state),
        },
    )


def _in_user_units(
    unknown: Unknown, band: Band, departure: Array, grid: Grid, *, is_limited: bool
) -> FurtherBand:
    """`departure` is on the result's grid, and the band on that of the unknown."""
    below, above = (np.abs(unknown.resampled(each, grid)) for each in (band.below, band.above))
    # The band shows if the record calls for more than potential_bound.
    edges = (
        unknown.map if is_limited or unknown.map.name != "potential" else unknown.map.unlimited()
    )
    # Beyond the outline too, so that no node just inside it is lost on a finer grid.
    widened = band.resolved | ~unknown.map.inside(unknown.grid)
    resolved = unknown.resampled(widened.astype(float), grid) > 0.5
    return {
        "lower": edges.in_user_units(grid, departure - below),
        "upper": edges.in_user_units(grid, departure + above),
        "resolved": resolved & unknown.map.inside(grid),
    }
