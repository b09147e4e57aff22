"""What an answer makes of one survey: its fit, what it leaves, and the likely cause of that."""

from collections.abc import Sequence

import numpy as np

from carleman_engine.diagnostics.verdict import Remainder
from carleman_engine.errors import Notice
from carleman_engine.formats.measurement import Survey
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.physics.scattering.errors import ToneErrors
from carleman_engine.physics.scattering.mistakes import Mistake
from carleman_engine.physics.scattering.tones import Tone

# Of the scattered wave. The grid's own error at a sharp edge leaves up to this.
NEGLIGIBLE = 0.02
# A fit that leaves more than this describes another body. Antennas that are no points leave more:
# up to this many times the doubt in their calibration.
USABLE, USABLE_DOUBTS = 0.06, 8
# An object reaches the rim if a field there has this share of its largest departure.
AT_THE_RIM = 0.3

Predictions = Sequence[tuple[ToneErrors, ComplexArray]]
"""For each frequency, its errors and its prediction as sources × sensors."""

REACHES_THE_RIM = Mistake(
    "The object reaches the rim of the domain, and may go on beyond it. Widen `domain` until it "
    "holds the whole object.",
    "/problem/domain",
)
AMBIGUOUS = Mistake(
    "The object scatters strongly at every frequency, and the survey has so few values that a "
    "wrong object may fit them as well. Add lower frequencies, or more antennas.",
    "/measurement",
)
TOO_STRONG = Mistake(
    "The object may scatter too strongly for the lowest frequency: add lower ones. If it absorbs, "
    "list the damping in `unknown`. Real antennas need a `background`.",
    "/measurement",
)


def remainder_of(found: Predictions) -> Remainder:
    """Each frequency counts alike."""
    shares = [errors.share_left(predicted) for errors, predicted in found]
    share = float(np.sqrt(np.mean(np.square(shares))))
    doubts = [errors.tone.doubt for errors, _ in found if errors.tone.background is not None]
    usable = max(USABLE, USABLE_DOUBTS * max(doubts, default=0))
    return Remainder(share if share > NEGLIGIBLE else 0.0, usable)


def is_poor(remainder: Remainder) -> bool:
    return remainder.share >= remainder.usable


def residuals_of(found: Predictions) -> list[tuple[Tone, ComplexArray]]:
    return [(errors.tone, errors.left(wave, errors.weighting(wave))) for errors, wave in found]


def fitted_record(survey: Survey, found: Predictions) -> ComplexArray:
    """As the survey's `value`."""
    fitted = np.full(survey.value.shape, complex(np.nan, np.nan))
    for tone, left in residuals_of(found):
        fitted[tone.row][tone.measured] = tone.whole(tone.data + left)[tone.measured]
    return fitted


def reaches_rim(departure: Array, variance: Array) -> bool:
    """Both are at the nodes. Only what stands clear of its own doubt counts."""
    clear = np.abs(departure) * (departure**2 > 16 * variance)
    within = clear[(slice(1, -1),) * clear.ndim]
    on_rim = np.sum(clear > AT_THE_RIM * clear.max()) - np.sum(within > AT_THE_RIM * clear.max())
    return bool(on_rim > 1)


def as_notice(mistake: Mistake) -> Notice:
    message = f"Do not rely on this result or on its band. {mistake.cause}"
    return Notice("poor_fit", message, mistake.pointer)
