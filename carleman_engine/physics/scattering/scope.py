"""Which surveys can be fitted, and in how much memory."""

import math
from collections.abc import Sequence

import numpy as np

from carleman_engine.errors import InputError, Notice
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.formats.measurement import Survey
from carleman_engine.numerics.arrays import Mask
from carleman_engine.numerics.grid import Grid
from carleman_engine.physics.scattering.levels import highest_wavenumber
from carleman_engine.physics.scattering.medium import OpenMedium
from carleman_engine.physics.scattering.tones import Tone
from carleman_engine.runtime.threads import thread_count
from carleman_engine.waves.open.krylov import MOST_DIRECTIONS

# Each costs its cube, or a solve, and these take hours.
MOST = {"frequencies": 1000, "sources": 2048, "sensors": 2048}
# A domain that spans fewer wavelengths than this has the wrong unit.
FEWEST_WAVELENGTHS = 1e-4
# Arrays that are alive at once: of modes × modes, and of nodes × directions for each field.
SQUARE_ARRAYS, TALL_ARRAYS = 7, 4


def usable_frequencies(
    survey: Survey, scaling: Scaling, medium: OpenMedium
) -> tuple[Mask, tuple[Notice, ...]]:
    """Those that the finest grid carries. Raises InputError."""
    for (name, most), count in zip(MOST.items(), survey.value.shape, strict=True):
        if count > most:
            raise InputError.at(
                "/measurement",
                f"The survey has {count:,} {name}, and the limit is {most:,}. Neighbours say much "
                f"the same, so keep one in {math.ceil(count / most)}.",
            )
    omegas = 2 * np.pi * scaling.time * survey.frequency
    across = np.array([abs(medium.wavenumber(omega)) for omega in omegas]) / (2 * np.pi)
    most_across = highest_wavenumber(scaling.sides) / (2 * np.pi)
    if omegas[-1] / (2 * np.pi) < FEWEST_WAVELENGTHS and across.max() < FEWEST_WAVELENGTHS:
        raise InputError.at(
            "/problem/frequency_scale",
            f"At the highest frequency, {survey.frequency[-1]:g}, the domain spans "
            f"{across.max():.2g} of a wavelength, which shows nothing. If the file's frequencies "
            'are in gigahertz or megahertz, give "frequency_scale": 1e9 or 1e6. Otherwise check '
            "that wave_speed and domain share their units.",
        )
    if not (usable := across <= most_across).any():
        raise InputError.at(
            "/problem/domain",
            f"At the lowest frequency, {survey.frequency[0]:g}, the domain spans "
            f"{across.min():.3g} wavelengths, and the limit is {most_across:.3g}. Check that "
            "domain and wave_speed share their units (millimetres for metres?), and "
            "`frequency_scale`. If they do, draw the domain closer around the object.",
        )
    if usable.all():
        return usable, ()
    message = (
        f"{np.sum(~usable)} of {len(usable)} frequencies are left out, as the domain spans more "
        f"than {most_across:.3g} of their wavelengths. Draw it closer around the object."
    )
    return usable, (Notice("samples_skipped", message, "/problem/domain"),)


def working_bytes(
    tones: Sequence[Tone],
    wavenumbers: Sequence[float],
    modes: Sequence[int],
    grid: Grid,
    fields: int,
) -> int:
    """For each tone, the wavenumber around the object and the modes of one field that it sees."""
    radius, kept, solving = math.hypot(*grid.sides) / 2, 0, 0
    for tone, k, count in zip(tones, wavenumbers, modes, strict=True):
        antennas = len(tone.sources) + len(tone.sensors)
        orders = k * radius + 6
        patterns = min(antennas, round(2 * orders if grid.dimension == 2 else orders**2))
        kept += 24 * patterns * grid.size + 8 * (fields * count) ** 2 + 400 * tone.data.size
        kept += 20 * (len(tone.sources) ** 2 + len(tone.sensors) ** 2)
        directions = min(6 * patterns, max(MOST_DIRECTIONS, 4 * patterns))
        waves = (16 * directions + 64 * patterns) * grid.size + 12 * (fields * count) ** 2
        solving = max(solving, waves)
    every = fields * max(modes)
    stepping = 8 * every * (SQUARE_ARRAYS * every + TALL_ARRAYS * fields * grid.size)
    return kept + max(stepping, min(thread_count(), len(tones)) * solving)
