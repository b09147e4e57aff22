"""Uploads made from a closed form: W = 2 cos(Ωt) + cos(ωt) Π sin(πx), for a constant Q = Ω²."""

import io
import json

import numpy as np


def standing_wave(dimension=1, potential=1.0, samples=401, name=None, **settings):
    """Multipart parts. The sensors are on the high faces."""
    problem = {
        "name": name,
        "domain": [[0, 1]] * dimension,
        "initial_displacement": "2 + " + "*".join(f"sin(pi*{x})" for x in "xy"[:dimension]),
        "boundary_value": f"2*cos({potential**0.5!r}*t)",
        "potential_bound": 3,
        "settings": settings,
    }
    t = np.linspace(0, 2.0, samples)
    swing = -np.pi * np.cos(np.sqrt(dimension * np.pi**2 + potential) * t)
    record = io.BytesIO()
    if dimension == 1:
        np.savetxt(record, np.column_stack([t, swing]), delimiter=",", header="t,flux", comments="")
    else:
        along = np.linspace(0, 1, 34)[1:-1]
        sensors = [(1, y) for y in along] + [(x, 1) for x in along]
        flux = np.outer(swing, np.sin(np.pi * np.tile(along, 2)))
        np.savez(record, t=t, flux=flux, sensors=sensors)
    return {
        "problem": ("problem.json", json.dumps(problem).encode()),
        "measurement": ("flux.csv" if dimension == 1 else "flux.npz", record.getvalue()),
    }


def short_job(**changes):
    return standing_wave(**{"cells": 24} | changes)


def lasting_job(iterations=10**6):
    """It iterates as often as it is told. By default it is heavy, and outlasts any test."""
    never_satisfied = {"step_tolerance": 0, "misfit_tolerance": 0}
    return standing_wave(method="paper", cells=100, max_iterations=iterations, **never_satisfied)


def factorising_job():
    """After its first guess it spends minutes, and gigabytes, inside one sparse LU."""
    return standing_wave(2, method="paper", solver="lu", cells=32)


def without_times(result):
    history = [entry | {"seconds": None} for entry in result["history"]]
    return result | {"history": history}


def solved_by_command(deployment, files):
    """The result of `carleman solve`."""
    for name, content in files.values():
        (deployment.folder / name).write_bytes(content)
    out = deployment.folder / "solved.json"
    paths = (deployment.folder / files[part][0] for part in ("problem", "measurement"))
    solved = deployment.run("solve", *paths, "--out", out)
    assert solved.returncode == 0, solved.stderr
    return without_times(json.loads(out.read_bytes()))
