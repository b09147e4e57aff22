"""The Carleman iteration: compare the fluxes, minimise, update, truncate."""

import numpy as np
from scipy.linalg import LinAlgError

from carleman_engine.arrays import Array
from carleman_engine.experiment import Experiment
from carleman_engine.methods.correction import Correction
from carleman_engine.methods.flux_fit import FluxFit
from carleman_engine.methods.outcome import Outcome
from carleman_engine.methods.plan import CarlemanPlan
from carleman_engine.methods.update import PotentialUpdate
from carleman_engine.reporter import Reporter


def iterate(
    experiment: Experiment, plan: CarlemanPlan, reporter: Reporter, initial: Array | None = None
) -> Outcome:
    grid = plan.grid
    fit, correction = FluxFit(experiment, plan, reporter.tick), Correction(plan, reporter.tick)
    update = PotentialUpdate(experiment, plan)
    bound = experiment.bound or 1000.0
    potential = np.zeros(grid.shape) if initial is None else initial
    comparison = fit.compare(potential)
    reporter.iterate("carleman", grid, potential, comparison.misfit)
    best, first, reason = (comparison.misfit, potential), None, "max_iterations"
    for k in range(plan.max_iterations):
        if k == 0 or plan.method != "auto" or np.abs(potential).max() > 10:
            correction.use_potential(potential)
        velocity = fit.velocity(potential) if plan.method == "paper_proven" else None
        stages = []
        for number, part in enumerate(correction.initial_velocities(comparison.rate, velocity), 1):
            stages.append(update.apply(potential, part))
            reporter.stage(grid, stages[-1], number)
        new = np.clip(stages[-1], -bound, bound)
        step = np.sum((new - potential) ** 2)
        first, potential = first or step, new
        comparison = fit.compare(potential)
        reporter.iterate("carleman", grid, potential, comparison.misfit, stages)
        if comparison.misfit < best[0]:
            best = comparison.misfit, potential
        if step <= plan.step_tolerance * first:
            reason = "step_tolerance"
            break
    return Outcome(grid, best[1], reason, bound)
