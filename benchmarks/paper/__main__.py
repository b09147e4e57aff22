"""Redraw the paper's experiments, and print their errors as Markdown tables."""

import argparse
from pathlib import Path

from benchmarks.paper import clean, disc, instabilities, large_s, noisy, square, weights
from benchmarks.paper.drawing import save
from benchmarks.table import print_table

EXPERIMENTS = {
    experiment.__name__.replace("_", "-"): experiment
    for experiment in (
        clean.iterates,
        clean.stages,
        clean.potentials,
        clean.wrong_bound,
        noisy.noisy_flux,
        noisy.noise_levels,
        instabilities.instabilities,
        instabilities.algorithm_3,
        clean.vanishing,
        square.two_dimensions,
        large_s.large_s,
        disc.strong_disc,
        weights.weight_range,
    )
}


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(EXPERIMENTS)}; default: all")
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[2] / "docs/images/paper")
    options = parser.parse_args(arguments)
    if unknown := set(options.names) - set(EXPERIMENTS):
        parser.error(f"no experiment {min(unknown)}; choose from {', '.join(EXPERIMENTS)}")
    options.out.mkdir(parents=True, exist_ok=True)
    for name in options.names or EXPERIMENTS:
        figure, rows = EXPERIMENTS[name]()
        save(figure, options.out / f"{name}.png")
        print(f"\n{name}.png\n")
        print_table(list(rows[0]), [map(_cell, row.values()) for row in rows])


def _cell(value):
    return f"{value:.2g}" if isinstance(value, float) else value


if __name__ == "__main__":
    main()
