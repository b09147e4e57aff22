"""At which contrast and size the search fails for the Austria profile, and whether it says so."""

import numpy as np

from benchmarks.open_media import bodies
from benchmarks.problems import is_given_up
from benchmarks.table import print_table
from carleman_engine import reconstruct

# With the largest size that is tried for each.
PERMITTIVITIES = {2: 3, 3: 3, 5: 1, 8: 1}
# The side of the domain in wavelengths, at the lowest of three frequencies that span an octave.
SIZES = (0.5, 1, 2, 3)
NOISE = 0.05


def trial(permittivity, size):
    if size > PERMITTIVITIES[permittivity]:
        return "not tried"
    problem, contrast = bodies.plane(), f"{permittivity - 1}*{bodies.AUSTRIA}"
    survey = bodies.survey_of(problem, contrast, NOISE, size / 2 * np.array([1, 1.5, 2]))
    result = reconstruct(problem, survey)
    error = bodies.error_of(result.wave_speed**-2, result.axes, contrast)
    return f"{error:.0%}" + ", `poor_fit`" * is_given_up(result)


def main():
    print_table(
        ["Permittivity", *(f"{size} wavelengths" for size in SIZES)],
        ([value, *(trial(value, size) for size in SIZES)] for value in PERMITTIVITIES),
    )


if __name__ == "__main__":
    main()
