"""The error maps and the transport models, on recordings of simulated tracers."""

import numpy as np
import pytest
from microscope import flags_for
from results import Result

TAU_S = 1e-3
Q = 2 * np.pi / 0.8
UNIT = 1 / (Q * Q * TAU_S)  # the D at which Omega is 1

RIG = {
    "simulate.engine": "particles",
    "simulate.width_px": 448,
    "simulate.height_px": 448,
    "simulate.diffusion_um2_per_s": UNIT,
    "simulate.blur_um": 0.05,
    "simulate.reference_brightness": 1,
    "camera.gain_e_per_adu": 2,
    "camera.exposure_s": 3 * TAU_S,
    "tracer.tau_s": TAU_S,
    "tracer.density_per_um2": 40,
    "pattern.period_um": 0.8,
    "pattern.angles_deg": 20,
    "pattern.settle_s": 7 * TAU_S,
    "analysis.window_px": 8,
    "analysis.step_px": 12,
}
PERIODS = {"pattern.period_um": "0.6, 0.9, 1.6", "pattern.angles_deg": "20, 20, 20", "analysis.step_px": 20}


@pytest.fixture
def measure(omt, tmp_path):
    """Simulates with `changes`, and returns a function that reconstructs with further ones."""

    def simulate(changes, sets=1):
        settings = {key: value for key, value in (RIG | changes).items() if value is not None}
        omt("simulate", "uniform", "--output", tmp_path, "--sets", sets, *flags_for(settings))

        def reconstruct(further=None):
            files = [tmp_path / "sample.tif", "--reference", tmp_path / "reference.tif"]
            options = ["--config", tmp_path / "settings.ini", *flags_for(further or {})]
            omt("reconstruct", *files, *options, "--output", tmp_path / "out", "--force")
            return Result.read(tmp_path / "out")

        return reconstruct

    return simulate


def assert_honest(result, truth, name="D", least=0.88, most=1.14):
    pulls = result.pulls(truth, name)
    assert np.isfinite(pulls).all()
    assert abs(pulls.mean()) < 0.3
    assert least < pulls.std() < most
    assert np.abs(pulls).max() < 5.5


KERNEL = {
    "tracer.kernel": "multi-exponential",
    "tracer.tau_s": "0.0005, 0.001",
    "tracer.weights": "1, 1",
    "tracer.prompt_share": 0.25,
}
CASES = {
    "one frame": (1, {"pattern.phases": 1}),
    "two phases": (1, {"pattern.phases": 2}),
    "slow tracers and short steps": (0.04, {"camera.exposure_s": 0.5 * TAU_S}),
    "unequal steps": (0.1, {"pattern.phases_rad": "0, 1.2, 3", "camera.exposure_s": TAU_S}),
    "two lifetimes and a prompt share": (0.3, KERNEL),
}


@pytest.mark.parametrize("case", CASES)
def test_the_error_maps_match_the_scatter(measure, case):
    omega, changes = CASES[case]
    result = measure(changes | {"simulate.diffusion_um2_per_s": omega * UNIT})()
    assert_honest(result, omega * UNIT)
    assert result.summary["variance_share_tracers"] > 0.9


def test_a_grainy_reference_joins_the_errors(measure):
    result = measure({"pattern.phases": 2, "tracer.reference_density_per_um2": 20})()
    assert_honest(result, UNIT)
    assert 0.3 < result.summary["variance_share_reference"] < 0.7


def test_measured_errors_need_neither_gain_nor_density(measure):
    sparse = {"tracer.density_per_um2": 12, "simulate.width_px": 320, "simulate.height_px": 320}
    reconstruct = measure(sparse | {"pattern.phases": 1, "camera.exposure_s": 8 * TAU_S}, sets=8)
    unknown = {"camera.gain_e_per_adu": "", "tracer.density_per_um2": "", "analysis.combine_sets": "all"}
    assert_honest(reconstruct(unknown | {"analysis.errors": "measured"}), UNIT, least=0.85, most=1.18)
    assert "scatter" in reconstruct(unknown).warnings


def test_flow_has_errors_that_are_not_too_small(measure):
    vx, vy = 1 / (Q * TAU_S), -0.5 / (Q * TAU_S)
    flow = {"simulate.drift_um_per_s": f"{vx}, {vy}", "analysis.phase": "flow", "pattern.angles_deg": "0, 90"}
    result = measure(flow | {"pattern.phases": 1, "camera.exposure_s": 10 * TAU_S})()
    for name, truth in {"D": UNIT, "vx": vx, "vy": vy}.items():
        assert_honest(result, truth, name, least=0.75, most=1.08)
    assert "tracer_noise_approximate" in result.warnings


def test_brownian_tracers_are_called_brownian_even_without_their_density(measure):
    reconstruct = measure(PERIODS | {"tracer.density_per_um2": 20, "analysis.models": "cells"})
    for result in reconstruct(), reconstruct({"tracer.density_per_um2": ""}):
        assert result.summary["transport"]["verdict"] == "brownian"
        assert np.mean(result["verdict"] > 0) < 0.02


@pytest.mark.parametrize("electrons", [0.8, 2])
def test_a_dim_field_is_not_called_non_brownian(measure, electrons):
    field = {"simulate.engine": "field", "tracer.density_per_um2": None, "simulate.electrons": electrons}
    size = {"simulate.width_px": 1400, "simulate.height_px": 1400, "simulate.reference_brightness": 200}
    camera = {"camera.read_noise_e": 0.5, "camera.gain_e_per_adu": 0.25, "analysis.window_px": 7}
    transport = measure(PERIODS | field | size | camera)().summary["transport"]
    assert transport["verdict"] == "brownian"
    assert all(abs(point["D"] - UNIT) < 3 * point["D_sigma"] for point in transport["apparent"])


def test_the_immobile_share_has_its_counting_error(measure):
    """Long exposures average the motion's noise away, but not the chance of which tracers are stuck."""
    stuck = {"simulate.transport": "immobile", "simulate.immobile_share": 0.4, "analysis.models": "cells"}
    long = {
        "camera.exposure_s": 100 * TAU_S,
        "tracer.density_per_um2": 6,
        "pattern.period_um": "0.4, 0.6, 1.2",
    }
    result = measure(PERIODS | stuck | long | {"simulate.width_px": 256, "simulate.height_px": 256})()
    assert_honest(result, 0.4, "immobile_share", least=0.7, most=1.15)
    fit = result.summary["transport"]["immobile"]
    assert abs(fit["share"] - 0.4) < 3 * fit["share_sigma"] < 0.04
    assert abs(fit["D"] - UNIT) < 3 * fit["D_sigma"] < 0.15 * UNIT
