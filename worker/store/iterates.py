"""Iterates as rows. Their arrays stay binary, as most are never read."""

import io

import numpy as np

from carleman_engine.problem.unknown import SYMBOLS
from carleman_engine.progress import Iterate
from worker.jobs import Document


def iterate_row(job_id: str, iterate: Iterate) -> Document:
    arrays = io.BytesIO()
    for array in (np.stack([iterate.potential, *iterate.stages]), *iterate.axes):
        np.save(arrays, array)
    names = [name for name in SYMBOLS if name != "potential" and getattr(iterate, name) is not None]
    # The first name is that of the first unknown.
    for name in dict.fromkeys([iterate.unknown, *names] if names else []):
        np.save(arrays, np.array(name))
        np.save(arrays, getattr(iterate, name))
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
    fields: Document = {"potential": potential}
    while stream.tell() < len(arrays):
        name = str(np.load(stream))
        fields = {"unknown": name} | fields | {name: np.load(stream)}
    return Iterate(axes=axes, stages=tuple(stages), **summary, **fields)
