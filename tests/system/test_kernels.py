"""Every tracer.kernel through `omt reconstruct`, against responses found by quadrature."""

from pathlib import Path

import numpy as np
import pytest
from bands import OMEGAS, banded_scope, in_bands, record, transform
from results import Flag

FIXTURES = Path(__file__).parents[1] / "fixtures"
TAU = 2e-3


def two_lifetimes(fast_s, share):
    return lambda t: share / fast_s * np.exp(-t / fast_s) + (1 - share) / (2 * TAU) * np.exp(-t / (2 * TAU))


def rising(t):
    return np.exp(-t / TAU) - np.exp(-4 * t / TAU)


def stretched(exponent, length):
    settings = {"kernel": "stretched", "tau_s": TAU, "stretch": exponent}
    return lambda t: np.exp(-((t / TAU) ** exponent)), settings, length * TAU


def multi(fast_s, share):
    settings = {
        "kernel": "multi-exponential",
        "tau_s": f"{fast_s}, {2 * TAU}",
        "weights": f"{share}, {1 - share}",
    }
    return two_lifetimes(fast_s, share), settings, TAU


# Each has its shape, its settings, and roughly the time that makes Omega = 1.
KERNELS = {
    "exponential": (lambda t: np.exp(-t / TAU), {"tau_s": TAU}, TAU),
    "two lifetimes": multi(2e-4, 0.3),
    "far lifetimes": multi(2e-6, 0.5),
    "rise": (rising, {"kernel": "rise-decay", "tau_s": TAU, "rise_s": TAU / 4}, 1.5 * TAU),
    "equal rise": (
        lambda t: t * np.exp(-t / TAU),
        {"kernel": "rise-decay", "tau_s": TAU, "rise_s": TAU},
        3 * TAU,
    ),
    "stretched 0.2": stretched(0.2, 3000),
    "stretched 0.6": stretched(0.6, 2),
    "stretched 2": stretched(2, 0.6),
    "table": (two_lifetimes(2e-4, 0.3), {"kernel": "table"}, TAU),
    "rising table": (rising, {"kernel": "table"}, 1.5 * TAU),
}


def write_table(path, x, y, headings="time_s,signal"):
    np.savetxt(path, np.column_stack([x, y]), delimiter=",", header=headings, comments="")
    return path


def tracer_of(name, prompt, tmp_path):
    shape, settings, time_s = KERNELS[name]
    if settings.get("kernel") == "table":
        times = np.linspace(0, 0.22, 800) ** 2
        settings = settings | {"file": write_table(tmp_path / "decay.csv", times, shape(times))}
    return shape, {f"tracer.{k}": v for k, v in settings.items()} | {"tracer.prompt_share": prompt}, time_s


@pytest.mark.parametrize("prompt", [0, 0.3])
@pytest.mark.parametrize("name", KERNELS)
def test_diffusion(reconstruct, tmp_path, name, prompt):
    shape, tracer, time_s = tracer_of(name, prompt, tmp_path)
    scope = banded_scope(tracer)
    rates = OMEGAS / time_s
    result = reconstruct(scope, *record(scope, [prompt + (1 - prompt) * transform(shape, rates, time_s)]))
    assert in_bands(result["D"]) == pytest.approx(rates / np.sum(scope.wavevectors**2), rel=2e-3)


@pytest.mark.parametrize(
    ("name", "prompt", "drift"),
    [
        ("two lifetimes", 0.3, 3),
        ("far lifetimes", 0, 11),
        ("rise", 0, 3),
        ("stretched 0.6", 0, 1),
        ("table", 0.3, 3),
    ],
)
def test_flow(reconstruct, tmp_path, name, prompt, drift):
    """With far lifetimes and a fast drift, H(s) = R has a second root, at a negative D."""
    shape, tracer, time_s = tracer_of(name, prompt, tmp_path)
    scope = banded_scope(tracer | {"analysis.phase": "flow"}, bands=4, angles_deg=(-40.0, 50.0))
    q = np.hypot(*scope.wavevectors[0])
    rates = np.array([0.03, 0.1, 0.3, 1]) * drift / time_s
    velocity = np.array([1, -0.4]) * drift / (time_s * q)
    responses = [transform(shape, rates + 1j * (w @ velocity), time_s) for w in scope.wavevectors]
    result = reconstruct(scope, *record(scope, prompt + (1 - prompt) * np.array(responses)))
    assert in_bands(result["D"]) == pytest.approx(rates / q**2, rel=0.015)
    assert in_bands(result["vx"]) == pytest.approx(velocity[0], rel=5e-3)
    assert in_bands(result["vy"]) == pytest.approx(velocity[1], rel=5e-3)


def test_a_stored_curve_is_interpolated_and_never_extrapolated(reconstruct):
    """The fixture is 1 / (1 + D q^2 * 2 ms), from 30 to 8000 /s."""
    scope = banded_scope({"tracer.kernel": "calibrated", "tracer.file": FIXTURES / "response-1.csv"})
    result = reconstruct(scope, *record(scope, [1 / (1 + OMEGAS)]))
    assert in_bands(result["D"])[1:-1] == pytest.approx(OMEGAS[1:-1] * scope.unit, rel=1e-3)
    assert np.isnan(in_bands(result["D"])[[0, -1]]).all()
    assert list(in_bands(result.flagged(Flag.OUT_OF_RANGE))) == [True] + 5 * [False] + [True]


def test_a_stored_decay_is_read(reconstruct):
    """The fixture is exp(-t / 2 ms)."""
    scope = banded_scope({"tracer.kernel": "table", "tracer.file": FIXTURES / "decay-1.csv"})
    result = reconstruct(scope, *record(scope, [1 / (1 + OMEGAS)]))
    assert in_bands(result["D"]) == pytest.approx(OMEGAS * scope.unit, rel=3e-3)


TIMES = np.linspace(0, 12, 400)


@pytest.mark.parametrize(
    ("kernel", "x", "y", "headings", "cause"),
    [
        ("table", TIMES / 3, np.exp(-TIMES / 3), "time_ms,signal", "not reached zero"),
        ("table", TIMES / 3, np.exp(-TIMES / 3) * (TIMES < 12), "time_ms,signal", "not reached zero"),
        ("table", TIMES, np.exp(-TIMES) + 0.01, "time_ms,signal", "not reached zero"),
        ("table", TIMES, np.exp(-TIMES) - 0.01, "time_ms,signal", "ends below zero"),
        ("table", TIMES[::30], np.exp(-TIMES[::30]), "time_ms,signal", "too far apart"),
        ("table", TIMES + 1, np.exp(-TIMES), "time_ms,signal", "starts at 0.001 s"),
        ("table", [10, 100, 1000], [0.9, 0.5, 0.1], "rate_per_s,R", "unit of its times is unknown"),
        ("calibrated", TIMES, np.exp(-TIMES), "time_ms,signal", "tracer.kernel = table"),
        ("calibrated", [1, 5, 20], [0.9, 0.5, 0.1], "D (um2/s),R", "headed Dq2_per_s"),
        ("calibrated", [10, 100, 1000], [0.9, 0.5, 0.6], "Dq2_per_s,R", "not one-to-one"),
        ("calibrated", [10, 100, 1000], [90, 50, 0.9], "Dq2_per_s,R", "not a percentage"),
    ],
)
def test_a_table_that_would_mislead_is_refused(reconstruct, tmp_path, kernel, x, y, headings, cause):
    path = write_table(tmp_path / "table.csv", x, y, headings)
    assert cause in reconstruct(banded_scope({"tracer.kernel": kernel, "tracer.file": path}), refused=True)
