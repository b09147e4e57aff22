"""Make each example's measurement again from its truth.json: `python examples/remake.py`."""

from carleman_engine import read_problem, simulate
from carleman_engine.measurements.writer import write_measurement
from service.examples import NAMES, find_example

if __name__ == "__main__":
    for example in map(find_example, NAMES):
        recipe = {key: value for key, value in example.truth.items() if key != "about"}
        write_measurement(simulate(read_problem(example.problem), **recipe), example.measurement)
        print(f"Wrote {example.measurement}")
