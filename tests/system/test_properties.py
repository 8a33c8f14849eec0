"""What must hold for any experiment, tried on random ones. OMT_SEED gives the first seed."""

import os

import numpy as np
import pytest
from microscope import Microscope, equal_steps

FIRST_SEED = int(os.environ.get("OMT_SEED", "1"))
pytestmark = pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + 4), ids="seed={}".format)

# What each does to the frames or maps, and to a vector (x, y).
SYMMETRIES = {
    "flip x": (lambda images: images[..., ::-1], [[-1, 0], [0, 1]]),
    "flip y": (lambda images: images[..., ::-1, :], [[1, 0], [0, -1]]),
    "transpose": (lambda images: images.swapaxes(-1, -2), [[0, 1], [1, 0]]),
}


def random_scope(seed, **changes):
    rng = np.random.default_rng(seed)
    directions, period_px = rng.integers(3, 6), rng.uniform(5, 11)
    return Microscope(
        shape=tuple(rng.integers(90, 170, 2)),
        pixel_um=10 ** rng.uniform(-1.3, 0),
        tau_s=10 ** rng.uniform(-4, -1),
        period_px=period_px,
        angles_deg=tuple(rng.uniform(-180, 0) + 180 * np.arange(directions) / directions),
        phases_rad=equal_steps(rng.integers(3, 6)),
        window_px=period_px * rng.uniform(0.8, 1.3),
        step_px=rng.integers(3, 13),
        seed=seed,
        **changes,
    )


def random_tensor(scope):
    """D in um^2/s, as a 2 x 2 matrix."""
    anisotropy, angle = scope.rng.uniform(0.3, 0.6), scope.rng.uniform(0, 2 * np.pi)
    mirror = np.array([[np.cos(angle), np.sin(angle)], [np.sin(angle), -np.cos(angle)]])
    return scope.rng.uniform(0.5, 1.5) * scope.unit * (np.eye(2) + anisotropy * mirror)


def omegas(scope, tensor):
    return [scope.tau_s * q @ tensor @ q for q in scope.wavevectors]


def tensor_of(result):
    return np.array([[result["Dxx"], result["Dxy"]], [result["Dxy"], result["Dyy"]]])


def flow_of(result):
    return np.array([result["vx"], result["vy"]])


def assert_same(found, expected, tolerance):
    assert np.isfinite(expected).all()
    assert np.max(np.abs(found - expected) / tolerance) < 1


def test_the_light_and_the_labelling_do_not_change_d(reconstruct, seed):
    """Without noise, so that the least bias shows."""
    scope = random_scope(seed, dtype="float32", read_noise_e=0.0)
    tensor = random_tensor(scope)
    y, x = np.indices(scope.shape)

    def frames(responses):
        centre_y, centre_x = scope.rng.uniform(0, 1, 2) * scope.shape
        beam = np.exp(-((x - centre_x) ** 2 + (y - centre_y) ** 2) / (2 * 150**2))
        light = 10 ** scope.rng.uniform(-1, 2) * beam * scope.light(responses)
        return (light / scope.gain + scope.offset_adu).astype(np.float32)

    result = reconstruct(
        scope, frames([1 / (1 + o) for o in omegas(scope, tensor)]), frames(scope.responses(0))
    )
    assert_same(tensor_of(result), tensor[..., None, None], 1e-3 * scope.unit)


def test_scaled_counts_give_the_same_d(reconstruct, seed):
    scope = random_scope(seed, dtype="float32", extra={"analysis.fit": "unweighted"})
    light = scope.light([1 / (1 + o) for o in omegas(scope, random_tensor(scope))]) * scope.texture(0.3)
    recordings = scope.digitise(light), scope.reference()
    scaled = [(r - scope.offset_adu) * 2 ** scope.rng.uniform(-1, 3) + scope.offset_adu for r in recordings]
    first, second = reconstruct(scope, *recordings), reconstruct(scope, *(s.astype("f4") for s in scaled))
    assert_same(tensor_of(second), tensor_of(first), 1e-3 * scope.unit)


@pytest.mark.parametrize("symmetry", SYMMETRIES)
def test_a_mirrored_recording_gives_the_mirrored_tensor_and_flow(reconstruct, seed, symmetry):
    scope = random_scope(seed, extra={"analysis.phase": "flow"})
    move, matrix = SYMMETRIES[symmetry][0], np.array(SYMMETRIES[symmetry][1])
    y, x = np.indices(scope.shape)
    unevenness = 1 + 0.3 * np.sin(x / 40 + y / 70 + scope.rng.uniform(0, 6))
    speed = 1 / (scope.tau_s * np.hypot(*scope.wavevectors[0]))
    velocity = speed * scope.rng.uniform(0.1, 0.4, 2) * scope.rng.choice([-1, 1], 2)
    rates = zip(omegas(scope, random_tensor(scope)), scope.tau_s * scope.wavevectors @ velocity, strict=True)
    light = scope.light([1 / (1 + unevenness * (omega + 1j * drift)) for omega, drift in rates])
    sample, reference = scope.digitise(light * scope.texture(0.2)), scope.reference()
    qx, qy = matrix @ scope.wavevectors.T

    plain = reconstruct(scope, sample, reference)
    mirrored = reconstruct(
        scope.but(angles_deg=tuple(np.degrees(np.arctan2(qy, qx)))), move(sample), move(reference)
    )

    assert np.median(flow_of(plain) / unevenness.mean(), (1, 2)) == pytest.approx(velocity, rel=0.3)
    # Down the rows the window is a spline, within 3% of the Gaussian that it is along them.
    share = {"flip x": 0.02, "flip y": 0.2, "transpose": 1}[symmetry]
    expected = np.einsum("ai,bj,ij...->ab...", matrix, matrix, move(tensor_of(plain)))
    assert_same(tensor_of(mirrored), expected, share * mirrored["D_sigma"])
    assert_same(mirrored["D_sigma"], move(plain["D_sigma"]), 0.02 * mirrored["D_sigma"])
    assert_same(
        flow_of(mirrored), np.tensordot(matrix, move(flow_of(plain)), 1), share * mirrored["vx_sigma"]
    )
    theta = np.radians(move(plain["theta"]))
    along_x, along_y = np.tensordot(matrix, [np.cos(theta), np.sin(theta)], 1)
    turn = (mirrored["theta"] - np.degrees(np.arctan2(along_y, along_x)) + 90) % 180 - 90
    assert_same(turn, 0, share * mirrored["theta_sigma"])
