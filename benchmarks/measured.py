"""Four real objects. In 1D, our error stands beside plain reflectometry and layer peeling.

docs/evidence/measured.md says where the files come from.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path

import numpy as np

from benchmarks.measured_surveys import HEADINGS, TARGETS, image
from benchmarks.paper.drawing import RED, legend, panels, title
from benchmarks.table import print_table
from carleman_engine import FrequencyResponse, Problem, read_measurement, reconstruct
from carleman_engine.plots.style import BLUE, GREY, INK

LINE_FILE = "P1-MSL_Stepped_140-P2.s2p"
TRUMPET_FILE, BORE_FILE = "Besson_E0925_impedance_target.txt", "Besson_E0925_tomo_geometry.ow"

# The line's design by Hammerstad and Jensen's formula, between two connectors of 50 Ω. x is the
# travel time times the speed of the 3 mm line.
LINE_EDGES = np.array([0.00655, 0.05646, 0.07751, 0.09664, 0.14655])
LINE_OHMS = np.array([50, 48.7, 24.9, 83.7, 48.7, 50])
# Each plain method gets the one of these that suits it best, which it could not know.
WINDOWS = {
    "none": np.ones_like,
    "Hann": lambda share: np.cos(np.pi * share / 2) ** 2,
    "Hamming": lambda share: 0.54 + 0.46 * np.cos(np.pi * share),
}


@dataclass(frozen=True)
class Specimen:
    name: str
    problem: Problem
    response: FrequencyResponse
    reflection: np.ndarray
    """At the low end."""
    static_reflection: float
    """At 0 Hz, which the plain methods need and no analyser measures."""
    label: str
    shown: Callable
    """The scored quantity, from the unknown."""
    from_impedance: Callable
    """The unknown, from the impedance over the port's."""
    truth: Callable
    scored: Callable

    def error(self, x, values):
        fine = np.linspace(*self.problem.domain[0], 2001)
        fine = fine[self.scored(fine)]
        truth = self.truth(fine)
        return np.linalg.norm(np.interp(fine, x, values) - truth) / np.linalg.norm(truth)


def line(folder):
    response = read_measurement(folder / LINE_FILE)
    middles, widths = (LINE_EDGES[1:] + LINE_EDGES[:-1]) / 2, np.diff(LINE_EDGES)
    return Specimen(
        name="Stepped line",
        problem=Problem(domain=[[0, 0.1531]], wave_speed=1.6357e8, unknown="impedance"),
        response=response,
        reflection=response.values[:, 0, 0],
        static_reflection=0.0,
        label="impedance (Ω)",
        shown=lambda impedance: impedance,
        from_impedance=lambda ratio: 50 * ratio,
        truth=lambda x: LINE_OHMS[np.searchsorted(LINE_EDGES, x)],
        scored=lambda x: (np.abs(x[:, None] - middles) < 0.2 * widths).any(axis=1),
    )


def trumpet(folder):
    # The header says magnitude and phase, but the columns are the real and the imaginary part.
    frequency, real, imaginary = np.loadtxt(folder / TRUMPET_FILE, skiprows=1).T
    impedance = real + 1j * imaginary
    bore = np.loadtxt(folder / BORE_FILE, comments=("!", "#", "BORE"))
    entrance = np.pi * bore[0, 1] ** 2
    return Specimen(
        name="Trumpet",
        problem=Problem(
            domain=[[0, 2.1]],
            wave_speed=343.37,
            unknown="section",
            section=entrance,
            measured="input_impedance",
        ),
        response=FrequencyResponse(frequency, impedance),
        reflection=(impedance - 1) / (impedance + 1),
        static_reflection=-1.0,
        label="radius (mm)",
        shown=lambda section: 1000 * np.sqrt(np.abs(section) / np.pi),
        from_impedance=lambda ratio: entrance / ratio,
        truth=lambda x: 1000 * np.interp(x, *bore.T),
        scored=lambda x: (x > 0.15) & (x < 1.9),
    )


def impulse_response(specimen, window):
    """The depth from which each sample returns, and the samples, as far as the far end."""
    frequency = specimen.response.frequency
    even = np.linspace(0, frequency[-1], round(frequency[-1] / np.median(np.diff(frequency))) + 1)
    known = np.append(0, frequency), np.append(specimen.static_reflection, specimen.reflection)
    samples = np.fft.irfft(np.interp(even, *known) * window(even / even[-1]))
    depth = specimen.problem.wave_speed / (4 * frequency[-1]) * (np.arange(len(samples)) + 0.5)
    # A window spreads the echo of the port itself to either side of t = 0.
    samples[0] += samples[-2:].sum()
    count = np.searchsorted(depth, specimen.problem.domain[0][1]) + 1
    return depth[:count], samples[:count]


def reflectometry(echo):
    """The step response, read as if each part of it came from one single reflection."""
    step = np.cumsum(echo)
    return (1 + step) / (1 - step)


def layer_peeling(echo):
    """Schur's recursion: each layer's reflection is taken out before the next one is read."""
    down, up, reflections = np.eye(1, len(echo))[0], echo, []
    for _ in echo:
        reflections.append(r := up[0] / down[0])
        down, up = (down - r * up)[:-1], (up - r * down)[1:]
    return np.cumprod([(1 + r) / (1 - r) for r in reflections])


def best_plain(specimen, method):
    """The error, the window's name, x and the profile."""
    trials = []
    for name, window in WINDOWS.items():
        x, echo = impulse_response(specimen, window)
        profile = specimen.shown(specimen.from_impedance(method(echo)))
        trials.append((specimen.error(x, profile), name, x, profile))
    return min(trials, key=lambda trial: trial[0])


def compare(specimen, panel):
    """Draws the profiles, and gives the table's row."""
    result = reconstruct(specimen.problem, specimen.response)
    (x,), fine = result.axes, np.linspace(*specimen.problem.domain[0], 2001)
    ours, lower, upper = map(specimen.shown, (result.recovered, result.lower, result.upper))
    truth, plain = specimen.truth(fine), []
    for method, colour, style in ((reflectometry, GREY, ":"), (layer_peeling, INK, "--")):
        error, window, depth, profile = best_plain(specimen, method)
        name = method.__name__.replace("_", " ")
        panel.plot(depth, profile, style, color=colour, linewidth=0.9, label=name)
        plain.append(f"{error:.1%} ({window})")
    panel.fill_between(x, lower, upper, color=BLUE, alpha=0.15, linewidth=0, label="95% band")
    panel.plot(fine, truth, color=RED, linewidth=1, label="known")
    panel.plot(x, ours, color=BLUE, linewidth=1.6, label="carleman")
    panel.set(xlim=x[[0, -1]], ylim=(0, 1.5 * truth[specimen.scored(fine)].max()))
    title(panel, f"{specimen.name}: {specimen.label}", "x (m)")
    held = (np.interp(fine, x, lower) <= truth) & (truth <= np.interp(fine, x, upper))
    return [
        specimen.name,
        f"{specimen.error(x, ours):.1%}",
        *plain,
        f"{held[specimen.scored(fine)].mean():.0%}",
        ", ".join(f"`{notice.code}`" for notice in result.warnings) or "none",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with the files of the objects")
    parser.add_argument("--picture", type=Path, help="such as docs/images/measured.png")
    args = parser.parse_args()

    def has(*names):
        missing = [name for name in names if not (args.folder / name).is_file()]
        if missing:
            print(f"Skipped an object: {args.folder} has no {' or '.join(missing)}.")
        return not missing

    readers = (line, [LINE_FILE]), (trumpet, [TRUMPET_FILE, BORE_FILE])
    specimens = [read(args.folder) for read, names in readers if has(*names)]
    targets = [target for target in TARGETS if has(target.file)]
    if not (count := len(specimens) + len(targets)):
        raise SystemExit(2)
    figure, found = panels(min(count, 2), (count + 1) // 2, height=3.2)
    maps, curves = found[: len(targets)], found[len(targets) :]
    if targets:
        print_table(HEADINGS, map(image, targets, repeat(args.folder), maps))
    if specimens:
        print_table(
            ["Object", "carleman", "Reflectometry", "Layer peeling", "Inside the band", "Warnings"],
            map(compare, specimens, curves),
        )
        legend(curves[0], loc="upper left")
    if args.picture:
        figure.savefig(args.picture, dpi=100)  # A palette would hide the ripples of a map.


if __name__ == "__main__":
    main()
