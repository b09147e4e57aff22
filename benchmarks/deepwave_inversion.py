"""L-BFGS for log c on Deepwave, from c = 1, with each choice that a user of it would tune."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from scipy.optimize import minimize
from scipy.signal import butter, sosfilt

from benchmarks.deepwave_waves import DeepwaveShots


class Survey(NamedTuple):
    places: np.ndarray
    """Of the sources: shots × 2."""
    signal: Callable[[np.ndarray], np.ndarray]
    peak_frequency: float
    sensors: np.ndarray
    t: np.ndarray
    flux: np.ndarray
    """Shots × samples × sensors."""
    fastest: float
    """A bound on c, which sets the time step."""


SCHEDULES = {
    "whole": [],
    "one band": [(0.6, 1)],
    "two bands": [(0.35, 1), (0.7, 1)],
    "one window": [(None, 0.6)],
    "two windows": [(None, 0.5), (None, 0.75)],
    "band and window": [(0.6, 0.6)],
    "two of both": [(0.5, 0.6), (1, 0.8)],
}
"""The stages before the last: a low-pass over the peak frequency, and a share of the record."""


class Tuning(NamedTuple):
    cells: int = 48
    order: int = 6
    precision: str = "float32"
    schedule: str = "two bands"
    stage_steps: int = 6
    """Of L-BFGS, in each stage before the last."""
    stage_cells: int = 32
    """The most that those stages have."""
    last_window: float = 1.0
    smoothing: float = 0.05
    """ℓ: the cosine mode of log c with wavenumber k is its unknown over 1 + ℓ²k²."""
    gradient_stride: int = 4


CHOICES = {
    "schedule": tuple(SCHEDULES),
    "smoothing": (0.02, 0.035, 0.05, 0.08, 0.12),
    "cells": (24, 32, 40, 48, 64, 96, 128),
    "order": (2, 4, 6, 8),
    "last_window": (0.5, 0.6, 0.75, 1.0),
    "stage_steps": (3, 6, 12),
    "stage_cells": (24, 32, 48, 64),
    "gradient_stride": (1, 2, 4, 6),
    "precision": ("float32", "float64"),
}
MODES = 32
FIRST_STEP = 0.05
"""In log c, as a root mean square. L-BFGS-B's first step has length 1."""
MOST_STEPS = 200


def cosines(axis):
    """Points × modes, each of mean square 1."""
    numbers = np.arange(MODES)
    return np.cos(np.pi * np.outer(axis, numbers)) * np.where(numbers, np.sqrt(2), 1)


def speed_of(modes, axis):
    return np.exp(cosines(axis) @ modes @ cosines(axis).T)


class Stage:
    """The misfit of the first part of the record, under a causal low-pass."""

    def __init__(self, survey, tuning, cells, cutoff, share):
        dtype = getattr(torch, tuning.precision)
        times = survey.t[: round(share * len(survey.t))]
        self.shots = DeepwaveShots(
            survey, times, cells, tuning.order, dtype, tuning.gradient_stride
        )
        passed = np.eye(len(times))
        if cutoff:
            sections = butter(4, cutoff * survey.peak_frequency, fs=1 / times[1], output="sos")
            passed = sosfilt(sections, passed)[:, ::4]  # so narrow a band needs fewer samples
        measured = survey.flux[:, : len(times)].transpose(2, 0, 1) @ passed
        size = np.linalg.norm(measured)
        self.measured = torch.tensor(measured / size, dtype=dtype)
        self.to_samples = torch.tensor(self.shots.to_samples @ passed / size, dtype=dtype)
        self.basis = torch.tensor(cosines(self.shots.axis), dtype=dtype)
        # A coarse grid would take the higher modes for lower ones.
        self.basis[:, cells:] = 0
        self.fastest = survey.fastest

    def misfit(self, modes):
        """With its gradient."""
        modes = torch.tensor(modes, dtype=self.basis.dtype, requires_grad=True)
        speed = (self.basis @ modes @ self.basis.T).exp().clamp(max=0.9999 * self.fastest)
        value = (self.shots.flux(speed) @ self.to_samples - self.measured).square().sum()
        value.backward()
        return value.item(), modes.grad.double().numpy()


def invert(survey, tuning, error_of, target, patience):
    """The seconds and the error of each iterate, until the target or the patience is reached.

    `error_of` takes the modes. The clock runs neither for it nor while the stages are set up.
    """
    early_cells = min(tuning.cells, tuning.stage_cells)
    plan = [
        (Stage(survey, tuning, early_cells, *limits), tuning.stage_steps)
        for limits in SCHEDULES[tuning.schedule]
    ]
    plan.append((Stage(survey, tuning, tuning.cells, None, tuning.last_window), MOST_STEPS))
    squares = (np.pi * np.arange(MODES)) ** 2
    gain = FIRST_STEP / (1 + tuning.smoothing**2 * (squares[:, None] + squares))
    curve = []

    def objective(unknowns, stage):
        value, gradient = stage.misfit(gain * unknowns.reshape(gain.shape))
        return value, (gain * gradient).ravel()

    def is_over():
        return curve and (curve[-1][0] > patience or curve[-1][1] <= target)

    def note(unknowns):
        nonlocal started
        seconds = time.perf_counter() - started
        curve.append((seconds, error_of(gain * unknowns.reshape(gain.shape))))
        if is_over():
            raise StopIteration
        started = time.perf_counter() - seconds

    unknowns, started = np.zeros(gain.size), time.perf_counter()
    for stage, steps in plan:
        options = {"maxiter": steps, "maxcor": 20, "ftol": 0, "gtol": 0}
        unknowns = minimize(
            objective, unknowns, (stage,), "L-BFGS-B", jac=True, callback=note, options=options
        ).x
        if is_over():
            break
    return curve
