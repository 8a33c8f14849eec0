"""From two stacks to maps: the numbers and their errors, against closed forms."""

import csv
import json
import os
import subprocess

import numpy as np
import pytest
import tifffile
from microscope import Microscope, equal_steps, flags_for
from results import Flag, Result, assert_right

LARGE = (420, 480)


def turn(degrees):
    return (degrees + 90) % 180 - 90


@pytest.mark.parametrize("omega", [0.1, 1, 10])
@pytest.mark.parametrize(
    "phases", [(0.4,), (0, 2.2), equal_steps(3), (0.3, 1.5, 4.0), equal_steps(7), (0, 0.2, 0.4)], ids=str
)
def test_d_and_its_error_are_right_up_to_the_edges(reconstruct, omega, phases):
    scope = Microscope(shape=LARGE, phases_rad=phases)
    result = reconstruct(scope, scope.sample(omega * scope.unit))
    assert_right(result, omega * scope.unit)
    assert_right(result, 1 / (1 + omega), "R_0")
    assert_right(result, scope.electrons, "intensity")
    assert not result["flags"].any()
    assert set(result.warnings) == (set() if omega == 1 else {"period_advice"})


@pytest.mark.parametrize("phases", [1, 3])
def test_errors_hold_in_the_cells_that_the_edge_cuts(reconstruct, phases):
    scope = Microscope(
        shape=(13, 6000), phases_rad=equal_steps(phases), angles_deg=(10,), window_px=5, step_px=12
    )
    pulls = reconstruct(scope).pulls(scope.unit)
    assert pulls.size == 1000
    assert np.std(pulls) == pytest.approx(1, abs=0.08)


def test_the_error_is_that_of_the_camera_formula(reconstruct):
    scope = Microscope(phases_rad=equal_steps(4), dtype="float32", read_noise_e=15)
    result = reconstruct(scope)

    def variance(c, b):
        area = 4 * np.pi * scope.window_px**2
        return ((2 - c**2) * b + (2 + c**2) * scope.read_noise_e**2) / (b**2 * 4 * area)

    own, inherited = variance(scope.depth / 2, 1000), variance(scope.depth, 2000) / 4
    expected = np.sqrt(own + inherited) / scope.depth * 4 * scope.unit
    assert np.median(result["D_sigma"]) == pytest.approx(expected, rel=0.01)
    assert result.summary["variance_share_reference"] == pytest.approx(
        inherited / (own + inherited), rel=0.02
    )


@pytest.mark.parametrize(
    ("dtype", "camera"),
    [
        ("uint8", {"gain": 20.0, "offset_adu": 8}),
        ("int16", {"offset_adu": -900}),
        ("uint32", {"gain": 1.2e-6, "offset_adu": 1e8}),
        ("float32", {"gain": 1e4, "offset_adu": 0}),
    ],
)
def test_every_pixel_type(reconstruct, dtype, camera):
    scope = Microscope(dtype=dtype, **camera)
    assert_right(reconstruct(scope), scope.unit)


@pytest.mark.parametrize(("window", "step"), [(0.5, 1), (1.5, 1), (2, 3), (8, 1), (3, 29)])
def test_any_window_and_step(reconstruct, window, step):
    scope = Microscope(shape=(211, 317), window_px=window, step_px=step, electrons=8000)
    result = reconstruct(scope)
    assert result["D"].shape == (-(-211 // step), -(-317 // step))
    assert_right(result, scope.unit)


def test_a_window_larger_than_the_frame(reconstruct):
    scope = Microscope(shape=(40, 56), window_px=500, step_px=100)
    result = reconstruct(scope)
    assert result["D"].shape == (1, 1)
    assert abs(result.pulls(scope.unit)).max() < 4
    assert result["D_sigma"][0, 0] < 0.01 * scope.unit


def test_the_grid_says_where_the_cells_are(reconstruct):
    scope = Microscope(shape=(203, 250), window_px=4, step_px=6, electrons=10000)
    y, x = np.indices(scope.shape)
    result = reconstruct(scope, scope.digitise(scope.light([0.3 + 0.001 * x + 0.002 * y])))
    y, x = result.centres()
    assert np.mean((result["R_0"] - 0.3 - 0.001 * x - 0.002 * y)[3:-3, 3:-3]) == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("angles", [(5, 65, 125), (0, 45, 90, 135), (10, 30, 75, 100, 160)], ids=str)
@pytest.mark.parametrize("fit", ["weighted", "unweighted"])
def test_the_tensor_and_all_its_errors(reconstruct, angles, fit):
    scope = Microscope(shape=LARGE, angles_deg=angles, extra={"analysis.fit": fit})
    md, a, theta = 1.3 * scope.unit, 0.55, 118.0
    result = reconstruct(scope, scope.sample(md, anisotropy=a, theta_deg=theta))
    cos, sin = a * np.cos(np.radians(2 * theta)), a * np.sin(np.radians(2 * theta))
    truths = {"D": md, "Dxx": md * (1 + cos), "Dyy": md * (1 - cos), "Dxy": md * sin, "A": a, "theta": theta}
    for name, truth in (truths | {"D_major": md * (1 + a), "D_minor": md * (1 - a)}).items():
        assert_right(result, truth, name)
    assert not result.warnings
    assert ("chi2" in result.series) == (len(angles) > 3)
    if len(angles) > 3 and fit == "weighted":
        assert result["chi2"].mean() == pytest.approx(len(angles) - 3, rel=0.2)


def test_the_unweighted_fit_is_the_pseudo_inverse_and_no_more_precise(reconstruct):
    scope = Microscope(angles_deg=(0, 30, 60, 90, 120, 150))
    frames = scope.sample(2 * scope.unit, anisotropy=0.8), scope.reference()
    plain = reconstruct(scope, *frames, "--set", "analysis.fit=unweighted")
    qx, qy = scope.wavevectors.T
    omegas = np.array([1 / plain[f"R_{j}"] - 1 for j in range(6)])
    expected = (
        np.tensordot(np.linalg.pinv(np.column_stack([qx**2, 2 * qx * qy, qy**2])), omegas, 1) / scope.tau_s
    )
    np.testing.assert_allclose([plain["Dxx"], plain["Dxy"], plain["Dyy"]], expected, atol=1e-4 * scope.unit)
    assert np.median(reconstruct(scope, *frames)["Dyy_sigma"] / plain["Dyy_sigma"]) < 0.7


def test_theta_is_flagged_where_the_sample_is_isotropic(reconstruct):
    result = reconstruct(Microscope(angles_deg=(0, 60, 120)))
    assert result.flagged(Flag.ISOTROPIC).mean() > 0.95
    assert result.summary["valid_share"] == 1


def test_negative_d_is_kept_and_flagged(reconstruct):
    scope = Microscope(shape=LARGE)
    result = reconstruct(scope, scope.sample(0))
    assert np.array_equal(result.flagged(Flag.NEGATIVE), result["D"] < 0)
    assert 0.4 < result.flagged(Flag.NEGATIVE).mean() < 0.6
    assert abs(result.summary["D_median"]) < 4 * result.summary["D_median_sigma"]


def test_the_noise_bias_of_a_faint_fringe_is_removed(reconstruct):
    scope = Microscope(shape=(700, 700), electrons=40, window_px=2, step_px=4, read_noise_e=1)
    result = reconstruct(scope, scope.digitise(scope.light([0.12])), scope.reference(brighter=100))
    assert np.mean(result["R_0"]) == pytest.approx(0.12, rel=0.005)  # uncorrected, it is 2.5% more
    assert result.flagged(Flag.WEAK).any()


def test_the_summary_errors_allow_for_overlapping_windows(reconstruct):
    scope = Microscope(shape=(96, 96), step_px=3, extra={"analysis.regions": "left(0, 0, 40, 96)"})
    result = reconstruct(scope, scope.sample(sets=200), scope.reference(sets=8, brighter=15))
    rows = result.report["results"]
    for area in rows, [row["regions"]["left"] for row in rows]:
        for name in "D_median", "D_mean":
            scatter = np.std([row[name] for row in area])
            assert 0.7 < scatter / np.mean([row[name + "_sigma"] for row in area]) < 1.15
    assert np.mean([row["omega"] for row in rows]) == pytest.approx(1, rel=0.003)


def test_combined_sets_are_more_precise_even_if_the_pattern_drifts(reconstruct):
    scope = Microscope(shape=LARGE, electrons=100)
    sample = scope.digitise(np.concatenate([scope.light([0.5], shift_rad=0.3 * n) for n in range(9)]))
    reference = scope.reference(brighter=150)
    single = reconstruct(scope, sample, reference)
    combined = reconstruct(scope, sample, reference, "--set", "analysis.combine_sets=all")
    assert_right(combined, scope.unit)
    assert np.median(single["D_sigma"] / combined["D_sigma"]) == pytest.approx(3, rel=0.04)
    in_fours = reconstruct(scope, sample, reference, "--set", "analysis.combine_sets=4")
    assert [row["sets_combined"] for row in in_fours.report["results"]] == [4, 4, 1]


def test_the_sets_of_a_reference_are_averaged_even_if_the_pattern_drifts(reconstruct):
    scope = Microscope(shape=LARGE, electrons=8000)
    drifting = np.concatenate([scope.light([1.0], shift_rad=0.15 * n) for n in range(4)]) / 16
    result = reconstruct(scope, None, scope.digitise(drifting))
    assert result.report["reference"]["sets"] == 4
    assert result.summary["variance_share_reference"] > 0.4
    assert_right(result, scope.unit)


def test_a_wrong_gain_shows_in_the_scatter_and_measured_errors_cure_it(reconstruct):
    scope = Microscope(shape=LARGE, gain=0.25, extra={"camera.gain_e_per_adu": 1.0})
    frames = scope.sample(sets=10), scope.reference(sets=10, brighter=5)
    modelled = reconstruct(scope, *frames)
    assert {"scatter", "unexplained_noise"} <= set(modelled.warnings)
    assert modelled.report["results"][5]["quality"]["scatter_ratio"] == pytest.approx(2, rel=0.15)
    measured = reconstruct(
        scope, *frames, "--set=analysis.errors=measured", "--set=analysis.combine_sets=all"
    )
    assert_right(measured, scope.unit)


def test_flow_and_its_errors(reconstruct):
    scope = Microscope(shape=LARGE, angles_deg=(10, 70, 130), extra={"analysis.phase": "flow"})
    velocity = np.array([60.0, -35.0])
    responses = 1 / (1.7 + 1j * scope.tau_s * scope.wavevectors @ velocity)
    result = reconstruct(scope, scope.digitise(scope.light(responses)))
    for name, truth in {"D": 0.7 * scope.unit, "vx": velocity[0], "vy": velocity[1]}.items():
        assert_right(result, truth, name)
    assert "two directions" in reconstruct(scope.but(angles_deg=(10,)), refused=True)


def test_a_locked_phase_is_right_until_the_pattern_moves(reconstruct):
    scope = Microscope(extra={"analysis.phase": "locked"})
    assert_right(reconstruct(scope), scope.unit)
    assert "moved by 0.5" in reconstruct(
        scope, scope.digitise(scope.light([0.5], shift_rad=0.5)), refused=True
    )


def test_the_advice_names_the_period_at_which_omega_is_one(reconstruct):
    scope = Microscope()
    result = reconstruct(scope, scope.sample(9 * scope.unit))
    assert result.summary["quality"]["better_period_um"] == pytest.approx(3 * 9.4 * 0.11, rel=0.02)


def test_threads_and_instruction_sets_do_not_change_the_numbers(reconstruct):
    scope = Microscope(angles_deg=(0, 60, 120))
    frames = scope.sample(sets=5), scope.reference()
    one, five = (reconstruct(scope, *frames, "--set", f"analysis.threads={n}") for n in (1, 5))
    for name, values in one.series.items():
        assert np.array_equal(values, five.series[name])
    plain = reconstruct(scope, *frames, "--set", "analysis.instruction_set=portable")
    np.testing.assert_allclose(plain.series["D"], one.series["D"], rtol=2e-5)


def test_a_transposed_recording_gives_the_transposed_tensor(reconstruct):
    scope = Microscope(angles_deg=(10, 70, 130), shape=(203, 251))
    sample, reference = scope.sample(anisotropy=0.5, theta_deg=20), scope.reference()
    result = reconstruct(scope, sample, reference)
    mirrored = reconstruct(
        scope.but(angles_deg=(80, 20, -40)), sample.swapaxes(1, 2), reference.swapaxes(1, 2)
    )
    # The window's shape differs a little between the axes, so the two weigh the noise a little differently.
    assert np.abs((mirrored["Dyy"].T - result["Dxx"]) / result["Dxx_sigma"]).max() < 0.15
    assert np.abs(turn(mirrored["theta"].T + result["theta"] - 90) / result["theta_sigma"]).max() < 0.15


def test_frames_that_are_mapped_give_the_maps_of_frames_that_are_decoded(omt, save, tmp_path):
    scope = Microscope(shape=(701, 803))
    frames, common = (
        scope.sample(sets=2),
        ["--reference", save(scope.reference()), *flags_for(scope.settings())],
    )
    for name, options in {
        "mapped": {},
        "swapped": {"byteorder": ">"},
        "decoded": {"compression": "zlib"},
    }.items():
        tifffile.imwrite(tmp_path / f"{name}.tif", frames, photometric="minisblack", metadata=None, **options)
        omt("reconstruct", tmp_path / f"{name}.tif", "--output", tmp_path / name, *common)
        np.testing.assert_array_equal(*(Result.read(tmp_path / run).series["D"] for run in (name, "mapped")))
    assert_right(Result.read(tmp_path / "mapped"), scope.unit)


def test_the_output_folder(omt, save, tmp_path):
    scope, out = Microscope(), tmp_path / "new" / "out"
    command = [
        "reconstruct",
        save(scope.sample(sets=2)),
        "--reference",
        save(scope.reference()),
        "--output",
        out,
    ]
    command += flags_for(scope.settings())
    assert "µm²/s" in omt(*command).stdout
    assert sorted(p.name for p in out.iterdir()) == [
        "maps.ome.tif",
        "preview.png",
        "summary.csv",
        "summary.json",
    ]
    rows = list(csv.DictReader((out / "summary.csv").open()))
    medians = np.median(Result.read(out).series["D"], axis=(1, 2))
    np.testing.assert_allclose([float(row["D_median"]) for row in rows], medians, rtol=1e-6)
    assert json.loads((out / "summary.json").read_text())["settings"]["tracer"]["tau_s"] == [scope.tau_s]

    before = (out / "summary.json").read_bytes()
    assert "--force" in omt(*command, status=1).stderr
    omt(*command, "--force", "--set", "pattern.period_um=5", status=1)
    assert (out / "summary.json").read_bytes() == before
    omt(*command, "--force", "--set", "analysis.step_px=20")
    assert Result.read(out).report["grid"]["step_px"] == 20


def test_memory_does_not_grow_with_the_recording(build, save, tmp_path):
    scope = Microscope(shape=(512, 512))
    frames, reference = scope.sample(), save(scope.reference())

    def peak_kib(sets):
        command = [
            build / "bin/omt",
            "reconstruct",
            save(np.tile(frames, (sets, 1, 1))),
            "--reference",
            reference,
        ]
        command += ["--output", tmp_path / f"out{sets}", *flags_for(scope.settings())]
        environment = os.environ | {"ASAN_OPTIONS": "quarantine_size_mb=4"}
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment)
        peak = 0
        while process.poll() is None:
            with open(f"/proc/{process.pid}/status") as status:
                peak = max([peak] + [int(line.split()[1]) for line in status if line.startswith("VmHWM")])
        assert process.returncode == 0
        return peak

    assert peak_kib(250) - peak_kib(60) < 70_000  # the longer one has 300 MB more


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        ({"tracer.tau_s": None}, "tracer.tau_s is not set"),
        ({"camera.pixel_size_um": None}, "camera.pixel_size_um"),
        ({"camera.pixel_size": 0.1}, "did you mean 'camera.pixel_size_um'"),
        ({"analysis.window_px": -3}, "out of range"),
        ({"analysis.step_px": "2.5"}, "whole number"),
        ({"analysis.phase": "lock"}, "free, locked, flow"),
        ({"pattern.phases": 4}, "pattern.phases_rad has 3"),
        ({"pattern.angles_deg": "25, 85"}, "one set needs 6"),
        ({"pattern.phases_rad": None}, "set pattern.phases"),
        ({"tracer.density_per_um2": 5}, "camera.exposure_s"),
        ({"analysis.regions": "box(1, 2, 3)"}, "name(x, y, width, height)"),
        ({"camera.offset_file": "missing.tif"}, "camera.offset_file: missing.tif"),
    ],
    ids=str,
)
def test_a_bad_setting_is_named_and_nothing_is_written(reconstruct, extra, cause):
    assert cause in reconstruct(Microscope(extra=extra), refused=True)


def test_a_window_too_small_for_one_frame_is_refused(reconstruct):
    assert "raise analysis.window_px" in reconstruct(Microscope(phases_rad=(0,), window_px=0.3), refused=True)


def test_an_unset_camera_is_warned_of(reconstruct):
    scope = Microscope(offset_adu=0, extra={"camera.offset_adu": None, "camera.gain_e_per_adu": None})
    assert {"offset_unset", "gain_unset"} <= set(reconstruct(scope).warnings)


@pytest.mark.parametrize(
    ("period", "window", "step"), [(63, 1, 3), (63, 8, 3), (24, 2, 12), (24, 1, 24), (12, 1, 6)]
)
def test_a_small_window_follows_a_d_that_changes_along_the_stripes(reconstruct, period, window, step):
    scope = Microscope(
        shape=(256, 192), period_px=period, angles_deg=(0,), window_px=window, step_px=step, electrons=9000
    )
    result = reconstruct(scope, scope.digitise(scope.light([0.75 - 0.5 * np.indices(scope.shape)[1] / 192])))
    _, x = result.centres()
    inside = (x > 2 * window) & (x < 191 - 2 * window)
    error = np.where(inside, result["R_0"] - (0.75 - 0.5 * x / 192), 0)
    assert np.abs(error.mean(axis=0)).max() < 0.002 + 3 * np.median(result["R_0_sigma"]) / np.sqrt(
        256 / max(step, 4 * window)
    )
    assert ("steps_unchecked" in result.warnings) == (period == 63)


def test_the_error_of_the_mean_covers_the_bias_of_noisy_cells(reconstruct):
    scope = Microscope(shape=(700, 700), electrons=12, window_px=2, step_px=4)
    summary = reconstruct(scope, None, scope.reference(brighter=100)).summary
    assert 0.003 < summary["D_mean"] / scope.unit - 1 < 2 * summary["D_mean_sigma"] / scope.unit


def test_a_reference_too_noisy_for_the_window_is_warned_of(reconstruct):
    scope = Microscope(window_px=1, step_px=3)
    assert "reference_gaps" in reconstruct(scope, None, scope.reference(brighter=0.004)).warnings
