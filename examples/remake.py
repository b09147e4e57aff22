"""Make the examples' measurements again from truth.json: `python examples/remake.py [NAME...]`."""

import sys
from dataclasses import replace

from carleman_engine import Measurement, read_problem, simulate
from carleman_engine.formats.writer import write_measurement
from service.examples import NAMES, find_example

if __name__ == "__main__":
    for example in map(find_example, sys.argv[1:] or NAMES):
        problem = read_problem(example.problem)
        measurement = simulate(**example.recipe)
        if problem.dimension == 1 and isinstance(measurement, Measurement):
            # The problem places the sensor, so two columns are enough.
            measurement = replace(measurement, sensors=None)
        write_measurement(measurement, example.measurement, problem.measured or "flux")
        print(f"Wrote {example.measurement}")
