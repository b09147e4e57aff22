"""The L-BFGS iteration itself, for a sum of squares.

SciPy's has no preconditioner and no say in its first step, and its import takes as long as a
hundred gradients on a small grid.
Reference: Nocedal and Wright, Numerical Optimization (2006), algorithms 3.1 and 7.4.
"""

from collections.abc import Callable, Iterator

import numpy as np

from carleman_engine.numerics.arrays import Array

# A step must gain this share of what its slope promises.
ARMIJO = 1e-4
# Lengths tried for one step, each between these shares of the one before.
TRIALS, LEAST_SHARE, MOST_SHARE = 6, 0.1, 0.5


def descend(
    objective: Callable[[Array], tuple[float, Array]],
    point: Array,
    steps: int,
    precondition: Callable[[Array], Array] = lambda gradient: gradient,
    first_length: float | None = None,
) -> Iterator[tuple[Array, float]]:
    """Each new point and its value, right after `objective` gave that value and the gradient.

    `precondition` applies an inverse Hessian, up to a factor. Without that factor as
    `first_length`, the first step goes to where the tangent reaches zero.
    """
    value, gradient = objective(point)
    pairs: list[tuple[Array, Array, float]] = []
    slope = float(gradient @ precondition(gradient))
    if not 0 < slope < np.inf:
        return
    length = first_length or value / slope
    for _ in range(steps):
        direction = _direction(gradient, pairs, length, precondition)
        slope, share = float(gradient @ direction), 1.0
        for _ in range(TRIALS):
            step = share * direction
            new_value, new_gradient = objective(point + step)
            if new_value < value + ARMIJO * share * slope and np.isfinite(new_gradient).all():
                break
            lowest = -share * slope / (2 * (new_value - value - share * slope) or 1.0)
            share *= min(lowest, MOST_SHARE) if lowest > LEAST_SHARE else LEAST_SHARE
        else:
            return
        change = new_gradient - gradient
        if (curvature := float(step @ change)) > 0:
            pairs.append((step, change, curvature))
            length = curvature / float(change @ precondition(change))
        point, value, gradient = point + step, new_value, new_gradient
        yield point, value


def _direction(
    gradient: Array,
    pairs: list[tuple[Array, Array, float]],
    length: float,
    precondition: Callable[[Array], Array],
) -> Array:
    """Minus the inverse Hessian times the gradient, by the two-loop recursion."""
    direction, shares = -gradient, []
    for step, change, curvature in reversed(pairs):
        shares.append(step @ direction / curvature)
        direction = direction - shares[-1] * change
    direction = length * precondition(direction)
    for step, change, curvature in pairs:
        direction += (shares.pop() - change @ direction / curvature) * step
    return direction
