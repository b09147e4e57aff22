"""Many right sides of one linear system at once, by block generalised conjugate residuals.

A scatterer has only so many resonant patterns. Each wave finds some, and all waves share them, so
a block takes a few steps where one wave by itself takes dozens.
Reference: Y. Saad, Iterative Methods for Sparse Linear Systems (2003), sections 6.9 and 6.12.
"""

from collections.abc import Callable

import numpy as np

from carleman_engine.waves.open.green import Fields

# Directions that are kept. Beyond this their products cost more than the operator does.
MOST_DIRECTIONS = 1200
# A system that needs more steps than this has a contrast that its grid cannot carry.
MOST_STEPS = 80
# A Gram matrix in single precision knows no direction that is weaker than this share.
WEAKEST = 2e-3


def principal_rows(rows: Fields, share: float, least: float = 0.0) -> Fields:
    """Combinations × rows, which give orthonormal rows, the strongest first.

    Directions below `share` of the strongest one, or below `least`, are left out.
    """
    values, vectors = np.linalg.eigh((rows @ rows.conj().T).astype(complex))
    kept = np.flatnonzero(values > max(share**2 * values[-1], least**2))[::-1]
    return np.asarray((vectors[:, kept] / np.sqrt(values[kept])).conj().T, dtype=rows.dtype)


def solve_block(
    operator: Callable[[Fields], Fields], right: Fields, guess: Fields, tolerance: float
) -> tuple[Fields, Fields]:
    """The solutions and their residuals, waves × nodes. They are NaN if there is no convergence.

    `tolerance` bounds the norm of the residual of any unit combination of the waves.
    """
    solution, residual = guess.copy(), right - operator(guess)
    room = min(max(MOST_DIRECTIONS, 4 * len(right)), right.shape[1] + len(right))
    directions, images = np.empty((2, room, right.shape[1]), right.dtype)
    used = 0
    for _ in range(MOST_STEPS):
        if not np.isfinite(np.linalg.norm(residual)):
            break
        if not len(new := principal_rows(residual, WEAKEST, tolerance) @ residual):
            return solution, residual
        used = 0 if used + len(new) > room else used
        image = operator(new)
        overlap = (image.conj() @ images[:used].T).conj()
        image -= overlap @ images[:used]
        new -= overlap @ directions[:used]
        if not np.isfinite(np.linalg.norm(image)):
            break
        mixing = principal_rows(image, WEAKEST)
        added = slice(used, used := used + len(mixing))
        directions[added], images[added] = mixing @ new, mixing @ image
        shares = residual @ images[added].conj().T
        solution += shares @ directions[added]
        residual -= shares @ images[added]
    return solution * np.nan, residual * np.nan
