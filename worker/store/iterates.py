"""Iterates as rows. Their arrays stay binary, as most are never read."""

import io

import numpy as np

from carleman_engine.progress import Iterate
from worker.jobs import Document


def iterate_row(job_id: str, iterate: Iterate) -> Document:
    arrays = io.BytesIO()
    for array in (np.stack([iterate.potential, *iterate.stages]), *iterate.axes):
        np.save(arrays, array)
    if iterate.unknown != "potential":
        np.save(arrays, np.array(iterate.unknown))
        np.save(arrays, iterate.recovered)
    return {
        "job_id": job_id,
        "position": iterate.index,
        "summary": iterate.summary(),
        "arrays": arrays.getvalue(),
    }


def iterate_from_row(summary: Document, arrays: bytes) -> Iterate:
    stream = io.BytesIO(arrays)
    potential, *stages = np.load(stream)
    axes = tuple(np.load(stream) for _ in range(potential.ndim))
    if stream.tell() < len(arrays):
        unknown = str(np.load(stream))
        summary = summary | {"unknown": unknown, unknown: np.load(stream)}
    return Iterate(axes=axes, potential=potential, stages=tuple(stages), **summary)
