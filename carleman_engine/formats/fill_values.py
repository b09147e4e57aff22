"""Numbers that instruments and loggers write in place of a missing sample."""

import numpy as np

from carleman_engine.numerics.arrays import Array, Mask

# SCPI instruments write these for an overload and for "not a number".
_OVERLOADS = (9.9e37, 9.91e37)
_NINES = (999, 999.25, 999.9, 999.99, 999.999, 9999, 9999.25, 9999.9, 9999.99, 9999.999, 99999.9)
_OTHERS = (6999, 7999, 8888, *(10**digits - 1 for digits in range(5, 11)))
_INTEGER_LIMITS = [2**bits - less for bits in (15, 16, 23, 31, 32) for less in (0, 1)]
_PLACEHOLDERS = np.sort([*_NINES, *_OTHERS, *_INTEGER_LIMITS])
"""With either sign. They may be true values too, so they count only where they stand out."""
_SMALL_PLACEHOLDERS = (-99, -99.9, -99.99)
"""Only with this sign, as 99 is a common reading."""
_HUGE = 1e15
"""Any one or two values above this are placeholders as well: 1e20, or the largest float."""
_SINGLE, _PRINTED = 1e-7, 5e-6
"""A float of 32 bits is off by less than the first, and a number with six digits by the second."""
_FAR, _SUDDEN = 10, 3
"""Times the largest other value of the column, and times its largest step."""


def mark_gaps(flux: Array) -> Array:
    """With NaN for each fill value and infinity. `flux` is samples, or samples × columns."""
    table = flux[:, np.newaxis] if flux.ndim == 1 else flux
    size, gaps = np.abs(table), ~np.isfinite(table)
    large = (size >= -_SMALL_PLACEHOLDERS[0]) & ~gaps
    if large.any():
        for overload in _OVERLOADS:
            gaps |= np.abs(size - overload) < 1e-6 * overload
        suspects = np.zeros_like(gaps)
        suspects[large] = _is_placeholder(size[large]) | np.isin(table[large], _SMALL_PLACEHOLDERS)
        for column in np.flatnonzero(suspects.any(axis=0)):
            rows = ~gaps[:, column]
            gaps[rows, column] = _stand_out(table[rows, column], suspects[rows, column])
    return np.where(gaps.reshape(flux.shape), np.nan, flux) if gaps.any() else flux


def _is_placeholder(size: Array) -> Mask:
    tolerance = size * np.where(size > 1e6, _PRINTED, _SINGLE)
    place = np.searchsorted(_PLACEHOLDERS, size - tolerance).clip(max=len(_PLACEHOLDERS) - 1)
    return np.asarray((np.abs(_PLACEHOLDERS[place] - size) <= tolerance) | (size > _HUGE))


def _stand_out(values: Array, suspects: Mask) -> Mask:
    """Far beyond the others, or reached and left by leaps. A clipped peak is neither."""
    size = np.abs(values)
    if len(np.unique(size[size > _HUGE])) > 2:
        suspects = suspects & (size <= _HUGE)
    # A clock or a coordinate that passes 1e9 has many values near it, and a placeholder has one.
    levels = np.unique(values[suspects])
    crowded = np.flatnonzero(levels[2:] - levels[:-2] < 2 * _PRINTED * np.abs(levels[2:]))
    suspects = suspects & ~np.isin(values, levels[crowded[:, np.newaxis] + np.arange(3)])
    if suspects.all() or not suspects.any():
        return suspects
    others, rows = np.flatnonzero(~suspects), np.flatnonzero(suspects)
    found: Mask = suspects & (size / _FAR > size[others].max())
    steps = np.abs(np.diff(values[others]))[np.diff(others) == 1]
    if len(steps) > _FAR:
        after = np.searchsorted(others, rows)
        neighbours = values[others[np.clip([after - 1, after], 0, len(others) - 1)]]
        found[rows] |= np.abs(values[rows] - neighbours).min(axis=0) / _SUDDEN > steps.max()
    return found
