"""Each fault of real recordings is corrected, flagged or refused. None gives a silent wrong D."""

import json

import numpy as np
import pytest
import tifffile
from microscope import Microscope, equal_steps, flags_for
from results import Flag, Result, assert_right

THREE = (12.0, 72.0, 132.0)
UNDECLARED = {"pattern.period_um": None, "pattern.angles_deg": None}


def assert_right_or_flagged(result, truth, least_share):
    good = ~result.flagged(Flag.SATURATED | Flag.HARMONICS) & np.isfinite(result["D"])
    assert result["flags"][~good].all()
    assert good.mean() > least_share
    assert_right(result, truth, where=good)
    return good


@pytest.mark.parametrize("factor", [0.5, 2, 1.1])
def test_a_wrongly_declared_period_is_refused_with_the_right_one(reconstruct, factor):
    scope = Microscope(extra={"pattern.period_um": 9.4 * 0.11 * factor})
    assert "period of 1.034 um" in reconstruct(scope, refused=True)


def test_a_wrongly_declared_angle_is_refused(reconstruct):
    assert "at 25.00 degrees" in reconstruct(Microscope(extra={"pattern.angles_deg": -25}), refused=True)


def test_a_roughly_declared_pattern_is_refined(reconstruct):
    scope = Microscope(extra={"pattern.period_um": 1.0, "pattern.angles_deg": 24})
    result = reconstruct(scope)
    assert_right(result, scope.unit)
    assert "pattern_refined" in result.warnings


@pytest.mark.parametrize("period", [9.1, 10.3, 18.8])
def test_a_sample_with_another_period_than_its_reference_is_refused(reconstruct, period):
    scope = Microscope()
    assert "not the reference's" in reconstruct(scope, scope.but(period_px=period).sample(), refused=True)


@pytest.mark.parametrize("declared", [True, False])
def test_periods_that_differ_between_directions_leave_a_sample_isotropic(reconstruct, declared):
    extra = {} if declared else UNDECLARED | {"pattern.directions": 3}
    scope = Microscope(angles_deg=THREE, period_px=(9.0, 9.9, 9.4), extra=extra)
    result = reconstruct(scope)
    assert_right(result, scope.unit)
    assert result.flagged(Flag.ISOTROPIC).mean() > 0.95


@pytest.mark.parametrize("phases", [(0, 1.6, 4.5), (0, 4.19, 2.09), (2.09, 4.19, 0), (0, 2.2, 4.1)], ids=str)
@pytest.mark.parametrize("in_reference", [False, True])
def test_steps_other_than_declared_are_measured(reconstruct, phases, in_reference):
    scope = Microscope()
    sample = scope.digitise(scope.light([0.5], phases_rad=phases) * scope.texture(0.3))
    reference = scope.digitise(2 * scope.light([1.0], phases_rad=phases)) if in_reference else None
    assert_right(reconstruct(scope, sample, reference), scope.unit, bias=0.002)


def test_the_step_error_is_reported(reconstruct):
    scope = Microscope()
    result = reconstruct(
        scope, scope.digitise(scope.light([0.5], phases_rad=scope.phases_rad + np.array([0.3, 0, -0.3])))
    )
    assert result.summary["quality"]["phase_step_error_rad"] == pytest.approx(0.3, abs=0.01)
    assert "phase_steps" in result.warnings


def test_a_pattern_that_does_not_step_is_refused(reconstruct):
    scope = Microscope()
    assert "do not move" in reconstruct(
        scope, scope.digitise(scope.light([0.5], phases_rad=(1, 1, 1))), refused=True
    )


@pytest.mark.parametrize("phases", [1, 3])
def test_a_pattern_that_drifted_since_the_reference(reconstruct, phases):
    scope = Microscope(phases_rad=equal_steps(phases))
    assert_right(reconstruct(scope, scope.digitise(scope.light([0.5], shift_rad=2.3))), scope.unit)


def test_direction_first_order_is_refused_until_it_is_declared(reconstruct):
    scope = Microscope(angles_deg=THREE)
    order = np.arange(9).reshape(3, 3).T.ravel()
    sample, reference = scope.sample()[order], scope.reference()[order]
    assert "pattern.order" in reconstruct(scope, sample, refused=True)
    assert "pattern.order" in reconstruct(
        scope.but(extra=UNDECLARED | {"pattern.directions": 3}), sample, reference, refused=True
    )
    assert_right(
        reconstruct(scope, sample, reference, "--set", "pattern.order=direction-fastest"), scope.unit
    )


def test_a_start_in_mid_cycle_is_refused_until_it_is_declared(reconstruct):
    scope = Microscope(angles_deg=THREE)
    sample = scope.sample(sets=2)[4:]
    assert "pattern.first_frame" in reconstruct(scope, sample, refused=True)
    assert_right(reconstruct(scope, sample, None, "--set", "pattern.first_frame=5"), scope.unit)


def test_sets_after_a_lost_frame_are_left_out(reconstruct):
    scope = Microscope(angles_deg=THREE)
    result = reconstruct(scope, np.delete(scope.sample(sets=4), 13, axis=0))
    assert [row["set"] for row in result.report["results"]] == [0]
    assert "lost a frame" in result.warnings["set_refused"]
    assert_right(result, scope.unit)


def test_single_frames_out_of_step_give_no_map(reconstruct):
    scope = Microscope(angles_deg=THREE, phases_rad=(0,))
    assert "mid-cycle" in reconstruct(scope, np.roll(scope.sample(), 1, axis=0), refused=True)


def test_directions_that_are_not_independent_give_a_scalar(reconstruct):
    scope = Microscope(angles_deg=(20, 110, 201))
    result = reconstruct(scope)
    assert "Dxx" not in result.series and "no_tensor" in result.warnings
    assert_right(result, scope.unit)


@pytest.mark.parametrize(
    ("brightness", "window"), [((0.4, 1, 1), 8), ((1.1, 0.85, 1.05), 2), ((1, 0.9, 0.81), 2)], ids=str
)
def test_a_dim_first_frame_flicker_and_bleaching(reconstruct, brightness, window):
    scope = Microscope(window_px=window, step_px=window)
    light = scope.light([0.5]) * np.reshape(brightness, (3, 1, 1)) * scope.texture(0.2)
    result = reconstruct(scope, scope.digitise(light))
    assert_right(result, scope.unit)
    quality = result.summary["quality"]
    assert quality["brightness_range"] == pytest.approx(max(brightness) / min(brightness) - 1, rel=0.05)
    assert quality["bleaching_per_frame"] == pytest.approx(
        1 - np.sqrt(brightness[2] / brightness[0]), abs=0.01
    )


def test_a_blank_frame_is_refused(reconstruct):
    scope = Microscope()
    assert "frame 0 is dark" in reconstruct(
        scope, scope.digitise(scope.light([0.5]) * [[[0]], [[1]], [[1]]]), refused=True
    )


@pytest.mark.parametrize("phases", [equal_steps(3), (0, 1.4, 3.9), equal_steps(2)], ids=str)
def test_uneven_labelling_and_vignetting_cancel(reconstruct, phases):
    scope = Microscope(phases_rad=phases, window_px=12, step_px=12)
    y, x = np.indices(scope.shape)
    vignette = np.exp(-((x - 130) ** 2 + (y - 100) ** 2) / 2e4)
    result = reconstruct(scope, scope.digitise(scope.light([0.5]) * scope.texture() * vignette))
    assert np.sqrt(np.mean((result["D"] / scope.unit - 1) ** 2)) < (0.01 if len(phases) > 2 else 0.03)
    assert np.mean(result["D"]) == pytest.approx(scope.unit, rel=0.005)


def test_texture_in_single_frames_is_warned_of(reconstruct):
    scope = Microscope(phases_rad=(0,), shape=(420, 480))
    assert (
        "unexplained_noise"
        in reconstruct(scope, scope.digitise(scope.light([0.5]) * scope.texture(0.1))).warnings
    )


def square_wave(scope, omega):
    y, x = np.indices(scope.shape) * scope.pixel_um
    ((qx, qy),) = scope.wavevectors
    angle = qx * x + qy * y + np.reshape(scope.phases_rad, (-1, 1, 1))
    terms = (np.cos(n * angle) * (-1) ** (n // 2) / n / (1 + n**2 * omega) for n in (1, 3, 5))
    return scope.digitise(scope.electrons * (1 + 0.8 * sum(terms)))


@pytest.mark.parametrize("phases", [1, 3, 4])
def test_square_waves_are_right_with_a_window_of_a_period(reconstruct, phases):
    scope = Microscope(
        period_px=14.3, window_px=14, phases_rad=equal_steps(phases), shape=(420, 480), extra=UNDECLARED
    )
    result = reconstruct(scope, square_wave(scope, 1), square_wave(scope, 0))
    assert_right_or_flagged(result, scope.unit, 0.85)
    assert result.summary["quality"]["harmonics"] == pytest.approx(np.hypot(1 / 3, 1 / 5), abs=0.01)


def test_harmonics_that_pass_a_small_window_are_flagged(reconstruct):
    scope = Microscope(period_px=20.3, window_px=1, step_px=3, electrons=8000)
    result = reconstruct(scope, square_wave(scope, 1), square_wave(scope, 0))
    assert result.flagged(Flag.HARMONICS).mean() > 0.95 and "harmonics" in result.warnings
    assert np.isfinite(result["D"]).all() and "no_fringe" not in result.warnings
    scope = scope.but(phases_rad=equal_steps(7))
    assert_right_or_flagged(
        reconstruct(scope, square_wave(scope, 1), square_wave(scope, 0)), scope.unit, 0.95
    )


@pytest.mark.parametrize(("top", "stated"), [(65535, False), (4095, False), (5000, True)])
@pytest.mark.parametrize("role", ["sample", "reference"])
def test_a_saturated_patch_is_flagged_and_the_rest_is_good(reconstruct, top, stated, role):
    scope = Microscope(electrons=500, extra={"camera.saturation_adu": top if stated else None})
    y, x = np.indices(scope.shape)
    glare = 1 + top / 800 * np.exp(-((x - 200) ** 2 + (y - 100) ** 2) / 600)
    frames = {"sample": scope.sample(), "reference": scope.reference()}
    frames[role] = np.minimum(scope.digitise(scope.light([0.5 if role == "sample" else 1]) * glare), top)
    result = reconstruct(scope, **frames)
    assert_right_or_flagged(result, scope.unit, 0.8)
    assert result.flagged(Flag.BAD_PIXELS)[12, 25] and "saturated" in result.warnings


@pytest.mark.parametrize(
    ("dtype", "value"), [("uint16", 65535), ("uint16", 9000), ("float32", np.nan), ("float32", np.inf)]
)
@pytest.mark.parametrize("phases", [1, 3])
def test_lone_hot_and_invalid_pixels_are_repaired(reconstruct, dtype, value, phases):
    scope = Microscope(dtype=dtype, electrons=500, phases_rad=equal_steps(phases))
    sample, reference = scope.sample(), scope.reference(brighter=1)
    rows, columns = (
        np.r_[scope.rng.integers(0, 240, 60), 0, 239, 50, 50],
        np.r_[scope.rng.integers(0, 300, 60), 0, 77, 90, 91],
    )
    sample[:, rows, columns] = reference[:, rows, columns] = value
    result = reconstruct(scope, sample, reference)
    assert_right(result, scope.unit)
    assert result.summary["quality"]["repaired_pixels"] == len(set(zip(rows, columns, strict=True)))


@pytest.mark.parametrize(("value", "grainy"), [(np.nan, False), (20000, True)])
def test_too_many_hot_pixels_are_kept_with_a_warning_but_nan_is_still_repaired(reconstruct, value, grainy):
    scope = Microscope(dtype="float32")
    sample = scope.sample()
    sample[:, 5::10, 5::10] = value
    result = reconstruct(scope, sample)
    assert ("grainy" in result.warnings) == grainy
    assert result.summary["quality"]["repaired_pixels"] == (0 if grainy else 720)


def test_a_patch_of_nan_spoils_only_its_own_cells(reconstruct):
    scope = Microscope(dtype="float32")
    sample = scope.sample()
    sample[1, 100:120, 100:120] = np.nan
    result = reconstruct(scope, sample)
    assert not assert_right_or_flagged(result, scope.unit, 0.9)[13, 13]


def binary_stamp(frames, rng):
    frames[:, 0, :14] = rng.integers(0, 0x99, (len(frames), 14))


def shifted_stamp(frames, rng):
    frames[:, 0, :14] = rng.integers(0, 0x99, (len(frames), 14)) << 8


def text_stamp(frames, rng):
    frames[:, :8, :200] = 16000 * (rng.random((len(frames), 8, 200)) < 0.3)


@pytest.mark.parametrize("burn", [binary_stamp, shifted_stamp, text_stamp])
def test_a_time_stamp_is_found(reconstruct, burn):
    scope = Microscope()
    sample = scope.sample()
    burn(sample, scope.rng)
    result = reconstruct(scope, sample)
    assert not assert_right_or_flagged(result, scope.unit, 0.85)[0, 0]
    assert "time_stamp" in result.warnings


@pytest.mark.parametrize(("floor", "flag"), [(0, Flag.DARK), (1000, Flag.NO_FRINGE)])
def test_a_region_with_no_fringe_is_nan(reconstruct, floor, flag):
    scope = Microscope()
    light = scope.light([0.5])
    light[:, :, 200:] = floor
    result = reconstruct(scope, scope.digitise(light))
    _, x = result.centres()
    assert result.flagged(flag)[x > 226].mean() > 0.97 and result["flags"][x > 226].all()
    assert np.isnan(result["D"][result.flagged(flag)]).all()
    assert_right(result, scope.unit, where=x < 175)


def test_where_the_reference_has_no_fringe_the_map_is_nan(reconstruct):
    scope = Microscope()
    light = 2 * scope.light([1.0])
    light[:, 180:] = 2000
    result = reconstruct(scope, None, scope.digitise(light))
    y, _ = result.centres()
    assert result.flagged(Flag.NO_REFERENCE)[y > 206].all()
    assert_right(result, scope.unit, where=y < 155)


@pytest.mark.parametrize("kind", ["other stripes", "noise", "texture"])
def test_what_only_looks_like_a_fringe_gives_no_d(reconstruct, kind):
    scope = Microscope(phases_rad=(0,) if kind == "texture" else equal_steps(3))
    other = scope.but(period_px=4.7, depth=0.8 if kind == "other stripes" else 0)
    result = reconstruct(scope, other.digitise(other.light([0.5]) * other.texture(0.4 * (kind == "texture"))))
    assert result.flagged(Flag.NO_FRINGE).all() and np.isnan(result["D"]).all()
    assert result.summary["D_median"] is None and "no_fringe" in result.warnings


def test_one_small_spot_with_a_fringe_is_measured(reconstruct):
    scope = Microscope(window_px=2, step_px=2)
    y, x = np.indices(scope.shape)
    result = reconstruct(scope, scope.digitise(scope.light([0.5 * (np.hypot(x - 101, y - 63) < 8)])))
    assert abs(result.pulls(scope.unit)[0, 31, 50]) < 4


def test_a_reference_of_another_size_or_binning_is_refused(reconstruct):
    scope = Microscope()
    assert "300 x 240, and the reference's 280 x 240" in reconstruct(
        scope, None, scope.reference()[..., :280], refused=True
    )
    binned = scope.but(period_px=4.7)
    assert "period of 0.517 um" in reconstruct(scope, None, binned.reference(), refused=True)


@pytest.mark.parametrize(
    ("other", "cause"), [({"ROI": "64-0-300-240"}, "region starts"), ({"PixelSizeUm": 0.22}, "0.22 um")]
)
def test_a_reference_of_another_region_or_pixel_size_is_refused(omt, tmp_path, other, cause):
    scope = Microscope()
    for name, frames, keys in ("sample", scope.sample(), {}), ("reference", scope.reference(), other):
        with tifffile.TiffWriter(tmp_path / f"{name}.tif") as tif:
            for index, frame in enumerate(frames):
                text = json.dumps({"FrameIndex": index, "ROI": "0-0-300-240", "PixelSizeUm": 0.11} | keys)
                tif.write(frame, metadata=None, extratags=[(51123, "s", 0, text, True)])
    files = [tmp_path / "sample.tif", "--reference", tmp_path / "reference.tif", "--output", tmp_path / "out"]
    assert cause in omt("reconstruct", *files, *flags_for(scope.settings()), status=1).stderr


def test_the_pixel_size_comes_from_the_file_unless_it_is_set(omt, tmp_path):
    scope = Microscope(extra=UNDECLARED | {"camera.pixel_size_um": None})
    for name, frames in ("sample", scope.sample()), ("reference", scope.reference()):
        tifffile.imwrite(
            tmp_path / f"{name}.tif",
            frames,
            imagej=True,
            resolution=(1 / 0.11,) * 2,
            metadata={"unit": "um", "axes": "TYX"},
        )
    command = [
        "reconstruct",
        tmp_path / "sample.tif",
        "--reference",
        tmp_path / "reference.tif",
        *flags_for(scope.settings()),
    ]
    omt(*command, "--output", tmp_path / "a")
    assert_right(Result.read(tmp_path / "a"), scope.unit)
    assert (
        "the recording says 0.11"
        in omt(*command, "--output", tmp_path / "b", "--set=camera.pixel_size_um=0.22").stderr
    )
    assert_right(Result.read(tmp_path / "b"), 4 * scope.unit)


def test_a_reference_with_little_or_no_contrast(reconstruct):
    faint = Microscope(depth=0.06, electrons=8000)
    result = reconstruct(faint)
    assert_right(result, faint.unit)
    assert "reference_faint" in result.warnings
    assert "contrast of only 0.5" in reconstruct(faint.but(depth=0.005), refused=True)
    assert "no stripes" in reconstruct(faint.but(depth=0), refused=True)


def test_a_swapped_sample_and_reference_are_warned_of(reconstruct):
    scope = Microscope()
    assert "negative" in reconstruct(scope, scope.reference(), scope.sample()).warnings


def test_a_masked_cell_has_no_intensity(reconstruct, save):
    scope = Microscope(phases_rad=(0.0,))
    mask = np.ones(scope.shape, "u1")
    mask[:, 101:] = 0
    result = reconstruct(scope, None, None, "--set", f"analysis.mask_file={save(mask)}")
    assert np.array_equal(np.isnan(result["intensity"]), np.isnan(result["D"]))
    assert result["intensity"][:, :12] == pytest.approx(scope.electrons, rel=0.02)


def test_averaging_a_reference_does_not_hide_that_its_crests_are_clipped(reconstruct):
    scope = Microscope()
    brighter = (4095 - scope.offset_adu) * scope.gain / (1 + scope.depth) / scope.electrons
    reference = np.minimum(scope.reference(sets=16, brighter=brighter), 4095)
    assert "saturated" in reconstruct(scope, None, reference, refused=True)
