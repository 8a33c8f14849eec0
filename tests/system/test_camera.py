"""The camera's maps, backgrounds, masks and regions."""

from pathlib import Path

import numpy as np
import pytest
from microscope import Microscope, equal_steps, flags_for
from results import Flag, Result, assert_right

FIXTURES = Path(__file__).parents[1] / "fixtures"
LARGE = (420, 480)


def true_maps(scope, save):
    """The settings that name files with the scope's own offset, gain and variance."""
    maps = {
        "offset": scope.offset_adu,
        "gain": scope.gain,
        "variance": (scope.read_noise_e / scope.gain) ** 2,
    }
    return {f"camera.{name}_file": save(values.astype("f4")) for name, values in maps.items()}


@pytest.mark.parametrize("phases", [1, 3])
def test_offset_gain_and_variance_maps(reconstruct, save, phases):
    scope = Microscope(shape=LARGE, electrons=200, phases_rad=equal_steps(phases))
    ramp = np.indices(LARGE)[1] / LARGE[1]
    scope.offset_adu = 300 + 200 * ramp + 30 * scope.rng.standard_normal(LARGE)
    scope.gain = 0.6 * (1 + 0.1 * scope.rng.standard_normal(LARGE).clip(-3, 3))
    scope.read_noise_e = 2 + 25 * ramp
    scope.extra = dict.fromkeys(["camera.offset_adu", "camera.gain_e_per_adu", "camera.read_noise_e"])
    scope.extra |= true_maps(scope, save)
    result = reconstruct(scope)
    for side in result.centres()[1] < 240, result.centres()[1] >= 240:
        assert_right(result, scope.unit, where=side)
    assert not result.warnings


def test_a_stored_calibration_gives_what_the_true_maps_give(reconstruct, save):
    """camera-1 is `omt calibrate camera` of 400 dark and 400 flat frames of this sensor."""
    y, x = np.indices((64, 64))
    scope = Microscope(shape=x.shape, electrons=300, period_px=4.0, angles_deg=(0.0,), phases_rad=(0.0,))
    scope.offset_adu, scope.read_noise_e = 100 + 3 * y, 2 + 0.3 * x
    scope.gain = 0.5 + 0.03 * np.sin((x + 64 * y) ** 2)  # irregular, so that it shows in a single frame
    scope.extra = dict.fromkeys(["camera.offset_adu", "camera.gain_e_per_adu", "camera.read_noise_e"])
    frames = scope.sample(), scope.reference()
    stored = reconstruct(scope, *frames, "--config", FIXTURES / "camera-1/camera.ini")
    scope.extra |= true_maps(scope, save)
    true = reconstruct(scope, *frames)
    assert np.abs((stored["D"] - scope.unit) / stored["D_sigma"]).max() < 4
    assert stored["D"] == pytest.approx(true["D"], rel=0.003)
    assert stored["D_sigma"] == pytest.approx(true["D_sigma"], rel=0.01)


def test_a_dark_stack_serves_as_the_offset(reconstruct, save):
    scope = Microscope(electrons=150)
    scope.offset_adu = 100 + np.indices(scope.shape)[0] * 0.5
    scope.extra = {
        "camera.offset_adu": None,
        "camera.offset_file": save(scope.digitise(np.zeros((20, *scope.shape)))),
    }
    assert_right(reconstruct(scope), scope.unit, bias=0.02)


def test_a_map_of_another_size_is_refused(reconstruct, save):
    scope = Microscope(extra={"camera.gain_file": save(np.ones((64, 32), "f4"))})
    assert "camera.gain_file has 32 x 64 pixels" in reconstruct(scope, refused=True)


def test_the_excess_noise_of_an_emccd(reconstruct):
    scope = Microscope(shape=LARGE, extra={"camera.excess_noise": 2})

    def multiplied(electrons):
        return (
            (scope.rng.gamma(scope.rng.poisson(electrons)) / scope.gain + scope.offset_adu)
            .round()
            .astype("u2")
        )

    assert_right(
        reconstruct(scope, multiplied(scope.light([0.5])), multiplied(scope.light([1.0]))), scope.unit
    )


def test_a_background_level_reads_as_diffusion_until_it_is_given(reconstruct):
    scope = Microscope(shape=LARGE)
    frames = scope.digitise(scope.light([0.5]) + 1200), scope.digitise(scope.light([1.0]) + 300)
    assert np.median(reconstruct(scope, *frames)["D"]) / scope.unit == pytest.approx(
        2 * 2.2 / 1.3 - 1, rel=0.01
    )
    scope.extra = {"background.sample_adu": 1200 / scope.gain, "background.reference_adu": 300 / scope.gain}
    assert_right(reconstruct(scope, *frames), scope.unit)


def test_a_background_image(reconstruct, save):
    scope = Microscope(shape=LARGE)
    glow = 3000 * np.indices(LARGE)[1] / LARGE[1]
    scope.extra = {"background.sample_file": save(scope.digitise(np.stack([glow] * 16)))}
    assert_right(reconstruct(scope, scope.digitise(scope.light([0.5]) + glow)), scope.unit)


@pytest.mark.parametrize("phases", [1, 3])
def test_masked_pixels_do_not_count_whatever_they_hold(reconstruct, save, phases):
    scope = Microscope(shape=LARGE, phases_rad=equal_steps(phases))
    mask = scope.rng.random(LARGE) > 0.3
    mask[100:200, 150:300] = False
    scope.extra = {"analysis.mask_file": save(255 * mask.astype("u1"))}
    sample = scope.sample()
    sample[:, ~mask] = scope.rng.integers(0, 65536, (phases, np.sum(~mask)))
    result = reconstruct(scope, sample)
    y, x = result.centres()
    assert result.flagged(Flag.MASKED)[(abs(y - 150) < 48) & (abs(x - 225) < 73)].all()
    assert 0.85 < np.mean(result["flags"] == 0) == result.summary["valid_share"]
    assert_right(result, scope.unit, where=result["flags"] == 0)
    assert not result.warnings


def test_a_round_field_stop_leaves_the_cells_well_inside_it_as_they_were(reconstruct, save):
    scope = Microscope(shape=LARGE)
    y, x = np.indices(LARGE)
    mask = np.hypot(y - 170, x - 250) < 160
    sample, reference = scope.sample(), scope.reference()
    plain = reconstruct(scope, sample, reference)
    sample[:, ~mask] = 65535
    sample[0, 171, 251] = 30000
    result = reconstruct(scope.but(extra={"analysis.mask_file": save(mask.astype("u1"))}), sample, reference)
    y, x = result.centres()
    inside = np.hypot(y - 170, x - 250) < 110
    assert np.abs((result["D"] - plain["D"]) / plain["D_sigma"])[inside].max() < 0.2
    assert result.flagged(Flag.MASKED)[np.hypot(y - 170, x - 250) > 165].all()
    assert_right(result, scope.unit, where=result["flags"] == 0)
    assert result.warnings.keys() == {"hot_pixels"}


def test_named_regions(reconstruct):
    scope = Microscope(
        extra={"analysis.regions": "slow(10, 10, 100, 220), fast(190,10,100,220) outside(900, 0, 5, 5)"}
    )
    result = reconstruct(
        scope, scope.digitise(scope.light([np.where(np.indices(scope.shape)[1] < 150, 2 / 3, 1 / 3)]))
    )
    regions = result.summary["regions"]
    for name, omega in ("slow", 0.5), ("fast", 2):
        assert (
            abs(regions[name]["D_mean"] - omega * scope.unit)
            < 4 * regions[name]["D_mean_sigma"]
            < 0.01 * scope.unit
        )
    assert regions["outside"]["D_mean"] is None and "region_empty" in result.warnings


def test_a_calibration_of_the_simulated_camera_makes_its_single_frames_right(omt, tmp_path):
    faults = {"faults.offset_spread_adu": 60, "faults.gain_spread": 0.08, "faults.read_noise_spread": 0.3}
    scene = {"pattern.phases": 1, "simulate.diffusion_um2_per_s": 30, "simulate.electrons": 500}
    scene |= {"camera.offset_adu": 400, "simulate.width_px": 400, "simulate.height_px": 400}
    stacks = ["--dark-frames=100", "--flat-frames=200"]
    omt("simulate", "uniform", "--output=.", *stacks, *flags_for(faults | scene), cwd=tmp_path)
    omt("calibrate", "camera", "--dark", "dark.tif", "--flat", "flat.tif", "--output", "camera", cwd=tmp_path)
    command = ["reconstruct", "sample.tif", "--reference", "reference.tif", "--config", "settings.ini"]
    omt(*command, "--output", "plain", cwd=tmp_path)
    assert np.std(Result.read(tmp_path / "plain").pulls(30)) > 1.5
    omt(*command, "--config", "camera/camera.ini", "--output", "mapped", cwd=tmp_path)
    assert_right(Result.read(tmp_path / "mapped"), 30)
    swapped = "--set=camera.gain_file=camera/offset.tif"
    assert "camera-offset" in omt(*command, swapped, "--output", "no", cwd=tmp_path, status=1).stderr
