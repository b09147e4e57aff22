"""Make each example's measurement again from its truth.json: `python examples/remake.py`."""

from dataclasses import replace

from carleman_engine import read_problem, simulate
from carleman_engine.measurements.writer import write_measurement
from service.examples import NAMES, find_example

if __name__ == "__main__":
    for example in map(find_example, NAMES):
        recipe = {key: value for key, value in example.truth.items() if key != "about"}
        problem = read_problem(example.problem)
        measurement = simulate(problem, **recipe)
        if problem.dimension == 1:  # the problem places the sensor, so two columns are enough
            measurement = replace(measurement, sensors=None)
        write_measurement(measurement, example.measurement)
        print(f"Wrote {example.measurement}")
