"""Lines whose length, far end or drive nobody knows, and lines that are described wrongly."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.on_site.cables import SPEED, Cable
from benchmarks.problems import unit_problem
from carleman_engine import (
    FrequencyResponse,
    InputError,
    Measurement,
    Problem,
    check,
    read_result,
    reconstruct,
    simulate,
)
from carleman_engine.export import result_bytes
from carleman_engine.report import report_bytes
from tests.engine.auto.runs import codes

CABLE = Cable(10.0, ((3.0, 4.5, 75.0), (7.0, 7.02, 35.0)))
PILE = {
    "domain": [[0, 16]],
    "wave_speed": 4000,
    "unknown": "section",
    "boundaries": {"x_low": "free", "x_high": "unknown"},
    "pulses": [{"at": 0, "signal": "unknown"}],
    "measured": "velocity",
}
BLOW = "sin(pi*(t-0.001)/0.0007)^2*(0.001<t<0.0017)"


def table(result, *keys):
    return [feature.get(key) for feature in result.features for key in keys]


def pointers(result, code):
    return [notice.pointer for notice in result.warnings if notice.code == code]


def holds(result, cable):
    (x,), known = result.axes, result.resolved
    truth = cable.impedance(x)
    return np.mean(((result.lower / 1.003 <= truth) & (truth <= 1.003 * result.upper))[known])


def pile_record(section, damping, seed=0):
    stated = {"domain": [[0, 11]], "boundaries": "free", "sensors": [0], "damping": damping}
    problem = PILE | stated | {"pulses": [{"at": 0, "signal": BLOW}]}
    return simulate(problem, section, 0.012, samples=700, noise_floor=0.003, cells=997, seed=seed)


@pytest.mark.parametrize(("load", "reflection"), [(np.inf, 1), (0.0, -1), (100.0, 1 / 3)])
@pytest.mark.parametrize("step", [None, 0.25, "unknown"], ids=["sweep", "step", "unknown step"])
def test_the_faults_and_the_far_end_are_found(load, reflection, step):
    cable = replace(CABLE, load=load)
    result = reconstruct(cable.problem(step=step), cable.trace() if step else cable.sweep())
    assert table(result, "kind") == ["step", "step", "spot", "end"]
    assert table(result, "position") == pytest.approx([3, 4.5, 7.01, 10], abs=0.02)
    first, _, spot, end = result.features
    assert (first["before"], first["after"]) == pytest.approx((50, 75), rel=0.01)
    assert spot["area"] == pytest.approx(0.02 * np.log(35 / 50), rel=0.2)
    assert end["reflection"] == pytest.approx(reflection, abs=0.02)
    assert result.axes[0][np.isnan(result.impedance)][0] == pytest.approx(10, abs=0.05)
    assert holds(result, cable) > 0.95
    assert codes(result) <= {"model_error"}


def test_a_step_that_nobody_knows_comes_back_with_its_band():
    (signal,) = reconstruct(CABLE.problem(step="unknown"), CABLE.trace()).signals
    truth = Problem(**CABLE.problem(step=0.25)).signals()["x_low"].at(np.array(signal["t"]))
    assert signal["values"] == pytest.approx(truth, abs=0.003)
    assert np.mean((signal["lower"] <= truth) & (truth <= signal["upper"])) > 0.8


def test_the_loss_is_told_in_decibels():
    loss = reconstruct(CABLE.problem(), replace(CABLE, faults=()).sweep()).details["loss"]
    share = loss["frequency"] / (CABLE.top / 2)
    nepers = CABLE.nepers * (share + share**0.5) / 2
    assert loss["decibels_per_length"] == pytest.approx(8.686 * nepers / CABLE.length, rel=0.02)


@pytest.mark.parametrize("first", [0, -1], ids=["from the port", "with the instrument's step"])
def test_a_trace_of_the_reflection_needs_no_drive(first):
    trace, (start, _) = CABLE.trace(), CABLE.edge
    sent = Problem(**CABLE.problem(step=0.25)).signals()["x_low"].at(trace.t)[:, np.newaxis]
    rho = (trace.flux - (0.25 if first else sent)) / 0.25
    rows = zip(trace.t - (0 if first else start), rho[:, 0], strict=True)
    file = "time (s),rho\n" + "".join(f"{t},{value}\n" for t, value in rows if t >= 0)
    result = reconstruct(CABLE.problem() | {"measured": "reflection"}, file.encode())
    assert table(result, "position") == pytest.approx([3, 4.5, 7.01, 10], abs=0.03)
    assert result.features[0]["after"] == pytest.approx(75, rel=0.01)


def test_a_pile_is_tested_with_a_blow_that_nobody_knows():
    result = reconstruct(PILE, pile_record("1-0.3*(4<x<5.5)", 120))
    assert table(result, "position") == pytest.approx([4, 5.5, 11], abs=0.05)
    neck = result.features[0]
    assert abs(neck["ratio_to_head"] - 0.7) < 2 * neck["ratio_to_head_deviation"] < 0.06
    assert codes(result) == set()


def test_the_band_holds_a_taper_that_damping_could_mimic():
    """One record's misses come together, so they are counted over several."""
    is_inside = []
    for seed in range(6):
        result = reconstruct(PILE, pile_record("exp(-0.02*x)", 120, seed))
        truth = np.exp(-0.02 * result.axes[0])
        is_inside += [*((result.lower <= truth) & (truth <= result.upper))[result.resolved]]
    assert np.mean(is_inside) > 0.85


@pytest.mark.slow
@pytest.mark.parametrize("in_time", [False, True])
def test_a_metre_in_a_kilometre(in_time):
    cable = Cable(1000.0, ((618.0, 619.0, 75.0),), top=2e8, nepers=0.6)
    problem = cable.problem(step=0.25 if in_time else None)
    result = reconstruct(problem, cable.trace() if in_time else cable.sweep())
    assert table(result, "position") == pytest.approx([618, 619, 1000], abs=0.2)
    assert result.features[0]["after"] == pytest.approx(75, rel=0.1)
    assert codes(result) <= {"model_error"}


@pytest.mark.parametrize("step", [None, 0.25], ids=["sweep", "step"])
class TestAWrongDescription:
    def solved(self, step, problem, cable=CABLE):
        return reconstruct(problem, cable.trace() if step else cable.sweep())

    @pytest.mark.parametrize("factor", [0.94, 1.013, 1.06])
    def test_of_the_speed_is_mended(self, step, factor):
        result = self.solved(
            step, CABLE.problem("free", step=step) | {"wave_speed": factor * SPEED}
        )
        (speed,) = (row for row in result.calibration if row["name"] == "wave_speed")
        assert speed["value"] == pytest.approx(SPEED, rel=2e-3)
        assert pointers(result, "calibrated") == ["/problem/wave_speed"]
        assert holds(result, CABLE) > 0.95

    def test_of_the_length_is_counted_in_the_positions(self, step):
        first = self.solved(step, CABLE.problem("free", 9.6, step)).features[0]
        assert abs(first["position"] - 3) < 1.1 * first["position_deviation"] < 0.2

    def test_of_the_length_by_far_is_a_poor_fit(self, step):
        result = self.solved(step, CABLE.problem("free", 12.0, step))
        assert pointers(result, "poor_fit") == ["/problem/domain"]
        assert "at x = 10" in result.warnings[-1].message

    @pytest.mark.parametrize(("load", "kind"), [(50.0, "absorbing"), (np.inf, "free")])
    def test_of_the_far_end_names_the_one_that_fits(self, step, load, kind):
        result = self.solved(step, CABLE.problem("fixed", step=step), replace(CABLE, load=load))
        assert pointers(result, "poor_fit") == ["/problem/boundaries/x_high"]
        assert f'"x_high": "{kind}"' in result.warnings[-1].message
        assert codes(result) == {"poor_fit"}

    def test_with_too_short_a_domain_says_so(self, step):
        result = self.solved(step, CABLE.problem(length=8.0, step=step))
        assert pointers(result, "poor_fit") == ["/problem/domain"]


def test_a_drive_of_another_size_is_named():
    result = reconstruct(CABLE.problem("free", step=0.5), CABLE.trace())
    assert pointers(result, "poor_fit") == ["/problem/incident/x_low"]
    assert "0.5 times" in result.warnings[-1].message
    assert holds(result, CABLE) > 0.9


def test_a_drive_that_the_record_cannot_check_is_called_ambiguous():
    cable = Cable(10.0, load=50.0, nepers=0.0)
    assert "ambiguous" in codes(reconstruct(cable.problem("absorbing", step=0.5), cable.trace()))


def test_a_line_that_does_start_off_its_port_is_no_mistake():
    cable = Cable(10.0, ((0.0, 10.0, 75.0),))
    result = reconstruct(cable.problem("free", step=0.25), cable.trace(crossings=5))
    assert result.features[0]["after"] == pytest.approx(75, rel=0.01)
    assert codes(result) <= {"model_error"}


@pytest.mark.slow
def test_a_wrong_speed_is_mended_for_a_profile_too():
    keys, truth = CABLE.problem("free", step=0.25), "50+25*(3<x<5)-8*exp(-((x-8)/0.5)^2)"
    record = simulate(keys, truth, 1.5e-7, samples=1500, noise_floor=0.002)
    result = reconstruct(keys | {"wave_speed": 0.95 * SPEED}, record)
    assert result.details["start"] == "growing_window"
    assert pointers(result, "calibrated") == ["/problem/wave_speed"]
    assert table(result, "position") == pytest.approx([3, 5], abs=0.03)
    assert table(result, "after") == pytest.approx([75, 50], rel=0.02)


@pytest.mark.parametrize("seed", range(2))
def test_pure_noise_is_never_accepted(seed):
    noise, t = np.random.default_rng(seed).normal(0, 0.01, (600, 2)), np.linspace(0, 1.3, 600)
    sweep = FrequencyResponse(np.linspace(1e6, 3e8, 600), noise @ [1, 1j], np.array([50.0]))
    for result in (
        reconstruct(unit_problem(1), Measurement(t, 500 * noise[:, :1])),
        reconstruct(CABLE.problem(), sweep),
    ):
        assert pointers(result, "poor_fit") == ["/measurement"]


def test_check_warns_of_a_coarse_sweep_and_of_a_band_that_is_cut():
    assert "sweep_too_coarse" in codes(check(CABLE.problem("free"), CABLE.sweep(40)))
    long = replace(CABLE, top=2e9)
    assert codes(check(long.problem("free"), long.sweep())) == set()
    tapered = long.problem("free") | {"impedance": "50+x"}
    assert codes(check(tapered, long.sweep())) == {"samples_skipped"}


def test_a_far_echo_is_not_taken_for_noise():
    graded = CABLE.problem("free") | {"impedance": "50+1e-6*x", "settings": {"cells": 100}}
    noise = reconstruct(graded, replace(CABLE, faults=()).sweep(130)).details["noise"]
    assert noise["absolute"] == pytest.approx(CABLE.noise, rel=0.5)


@pytest.mark.parametrize(
    ("keys", "pointer"),
    [
        ({"unknown": "wave_speed", "impedance": None}, "/problem/unknown"),
        ({"impedance": "50+x"}, "/problem/impedance"),
        ({"sensors": [5]}, "/problem/sensors"),
        ({"boundaries": "unknown"}, "/problem/boundaries"),
    ],
)
def test_what_an_unknown_end_cannot_go_with_is_refused(keys, pointer):
    with pytest.raises(InputError) as refusal:
        check(CABLE.problem(step=0.25) | keys, CABLE.trace())
    assert pointer in [fault.pointer for fault in refusal.value.faults]


def test_an_unknown_drive_is_refused_where_it_cannot_be_found():
    keys = {"domain": [[0, 1], [0, 1]], "pulses": [{"at": [0.5, 0.5], "signal": "unknown"}]}
    with pytest.raises(InputError, match="needs a 1D domain"):
        check(keys | {"sensors": [[0, 0.5]]}, CABLE.trace())
    with pytest.raises(InputError, match="must know the far end and the drive"):
        simulate(PILE, 1, 0.01)


def test_the_features_lead_what_is_said_and_are_saved():
    result = reconstruct(CABLE.problem(), CABLE.sweep())
    assert str(result).startswith("A step at x = ")
    assert b"The end at x = " in report_bytes(result)
    rows = list(csv.DictReader(io.StringIO(result_bytes(result, "features.csv").decode())))
    assert [float(row["position"]) for row in rows] == table(result, "position")
    for format in ("json", "npz", "mat"):
        assert read_result(result_bytes(result, format)).features == result.features
    x, plain = (np.array(result.plain_trace[key]) for key in ("x", "values"))
    assert np.interp([2, 3.7], x, plain) == pytest.approx([50, 75], rel=0.08)
    assert result.plot().axes[0].get_ylim()[1] < 100


@pytest.mark.slow
def test_a_smooth_change_does_not_pass_for_a_sharp_one_behind_loss():
    problem = {"domain": [[0, 1]], "wave_speed": 2e8, "unknown": "impedance", "impedance": 50}
    problem |= {"measured": "value", "incident": {"x_low": "exp(-(t/5e-10 - 4)^2)"}}
    truth = "50 + 20*exp(-50*(x - 0.4)^2)"
    record = simulate(problem | {"boundaries": "port"}, truth, 1.5e-8, noise_floor=1e-3)
    result = reconstruct(problem | {"boundaries": {"x_low": "port", "x_high": "unknown"}}, record)
    assert np.nanmax(result.impedance) == pytest.approx(70, abs=5)
    assert result.details["loss"]["decibels_per_length"] < 3
