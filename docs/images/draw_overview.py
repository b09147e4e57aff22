"""Draw the README's picture from two examples: `python -m docs.images.draw_overview`."""

import io
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from carleman_engine import Result, read_measurement, read_problem, reconstruct
from carleman_engine.plots import figure_bytes
from carleman_engine.plots.fit import draw_fit
from carleman_engine.plots.maps import draw_map
from carleman_engine.plots.profile import draw_profile
from service.examples import find_example


def solve(name: str) -> Result:
    example = find_example(name)
    return reconstruct(read_problem(example.problem), read_measurement(example.measurement))


if __name__ == "__main__":
    noisy, membrane = solve("noisy"), solve("membrane")
    figure = Figure(figsize=(11.5, 3.1), layout="constrained")
    record, profile, surface = figure.subplots(1, 3)
    draw_fit(record, noisy.fit)
    record.set_title("In: noisy flux at one end", loc="left", fontsize=11)
    draw_profile(profile, noisy, find_example("noisy").true_field(noisy.axes))
    profile.set_title("Out: the potential, with its error band", loc="left", fontsize=11)
    figure.colorbar(draw_map(surface, membrane, "In 2D, from two sides", membrane.potential, None))
    picture = Image.open(io.BytesIO(figure_bytes(figure, "png")))
    picture.convert("RGB").quantize(256).save(
        Path(__file__).with_name("overview.png"), optimize=True
    )
