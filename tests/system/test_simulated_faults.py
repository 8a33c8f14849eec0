"""Each [faults] switch puts its fault, at the stated size, into the simulator's frames."""

import configparser
import itertools
import signal
import subprocess
import time

import numpy as np
import pytest
import tifffile
from live import wait_for
from microscope import flags_for

WIDTH, HEIGHT, PERIOD_PX, DEPTH, OFFSET = 96, 72, 12, 0.85, 100
Q = 2 * np.pi / PERIOD_PX
STEPS = 2 * np.pi * np.arange(3) / 3
SMALL = {"simulate.width_px": WIDTH, "simulate.height_px": HEIGHT}
# A mean of 10000 counts, whose noise is 0.1%.
QUIET = {"simulate.electrons": 1e6, "simulate.reference_brightness": 1, "camera.gain_e_per_adu": 100}
PARTICLES = {"simulate.engine": "particles", "tracer.reference_density_per_um2": 2000}
SLOW = {"simulate.engine": "particles", "camera.exposure_s": 10}  # minutes for a set
CROSSED = {"pattern.angles_deg": "0, 90"}
both_engines = pytest.mark.parametrize(
    ("engine", "tolerance"), [({}, 0.002), (PARTICLES, 0.06)], ids=["field", "particles"]
)


class Recording:
    def __init__(self, folder):
        self.folder = folder
        self.ini = configparser.ConfigParser()
        self.ini.read(folder / "settings.ini")

    def raw(self, name):
        with tifffile.TiffFile(self.folder / f"{name}.tif") as tif:
            return np.array([page.asarray() for page in tif.pages])

    def __getitem__(self, name):
        """In units of the mean of QUIET."""
        return (self.raw(name).astype(float) - OFFSET) / 1e4


def flags_with(settings, faults):
    return flags_for(SMALL | settings | {f"faults.{key}": value for key, value in faults.items()})


@pytest.fixture
def simulate(omt, tmp_path):
    numbers = itertools.count()

    def run(settings=None, *options, scene="uniform", **faults):
        folder = tmp_path / f"simulation{next(numbers)}"
        omt("simulate", scene, "--output", folder, *options, *flags_with(QUIET | (settings or {}), faults))
        return Recording(folder)

    return run


def fringe(frames, qx=Q, qy=0.0):
    """Each frame's complex amplitude; exact when whole periods fit into it."""
    y, x = np.indices(frames.shape[-2:])
    return 2 * np.mean(frames * np.exp(-1j * (qx * x + qy * y)), axis=(-2, -1))


def seen(q=Q, pixel=1.0):
    """What a blur of one pixel, and the pixel itself, leave of the depth."""
    return DEPTH * np.exp(-(q**2) / 2) * np.sinc(q * pixel / (2 * np.pi))


def response(q=Q):
    return 1 / (1 + (q / Q) ** 2)


def assert_close(found, expected, tolerance=0.002):
    np.testing.assert_allclose(found, np.broadcast_to(expected, np.shape(found)), rtol=0, atol=tolerance)


def assert_fringes(run, sample_rad, reference_rad, tolerance, sample_q=Q, reference_q=Q):
    expected = seen(sample_q) * response(sample_q) * np.exp(1j * sample_rad)
    assert_close(fringe(run["sample"], sample_q), expected, tolerance)
    expected = seen(reference_q) * np.exp(1j * reference_rad)
    assert_close(fringe(run["reference"], reference_q), expected, tolerance)


def test_settings_are_round_and_name_only_the_faults_that_are_on(simulate):
    plain = simulate({"simulate.engine": "particles"})
    assert (plain.ini["pattern"]["period_um"], plain.ini["tracer"]["density_per_um2"]) == ("1.2", "200")
    off = simulate({"simulate.engine": "particles"}, flicker=0, period_factor=1, time_stamp=0)
    assert "faults" not in off.ini and np.array_equal(off.raw("sample"), plain.raw("sample"))
    run = simulate({"simulate.engine": "particles"}, period_factor=2, grain=0, reference_pixel_factor=1.5)
    assert dict(run.ini["faults"]) == {"period_factor": "2", "reference_pixel_factor": "1.5"}
    assert all(run.ini[section] == plain.ini[section] for section in plain.ini)
    assert np.array_equal(run.raw("truth.ome"), plain.raw("truth.ome"))


def test_the_written_settings_repeat_the_recording(simulate, omt, tmp_path):
    run = simulate(flicker=0.1, phase_errors_rad="0, 0.1, 0.2", dark_region_px="1, 2, 3, 4", time_stamp=1)
    omt("simulate", "uniform", "--config", run.folder / "settings.ini", "--output", tmp_path / "again")
    assert np.array_equal(Recording(tmp_path / "again").raw("sample"), run.raw("sample"))


@both_engines
@pytest.mark.parametrize("spare", [0, 1])
def test_period_and_phase_steps(simulate, engine, tolerance, spare):
    faults = {"period_factor": 2, "phase_step_factor": -0.5, "phase_errors_rad": "0, 0.4, -0.3"}
    run = simulate(engine, spare_reference=spare, **faults)
    true_rad = -0.5 * STEPS + [0, 0.4, -0.3]
    assert_fringes(run, true_rad, STEPS if spare else true_rad, tolerance, Q / 2, Q if spare else Q / 2)


@both_engines
def test_a_pattern_that_shifted_and_drifts(simulate, engine, tolerance):
    run = simulate(engine, "--sets", 2, pattern_shift_rad=0.7, pattern_drift_rad_per_s=6)
    assert_fringes(run, np.tile(STEPS, 2) + 0.7 + 6 * np.arange(6) / 30, STEPS, tolerance)


@both_engines
@pytest.mark.parametrize(
    ("faults", "sample", "reference"),
    [
        ({"swap_order": 1}, [0, 3, 1, 4, 2, 5], [0, 3, 1, 4, 2, 5]),
        ({"swap_order": 1, "spare_reference": 1}, [0, 3, 1, 4, 2, 5], range(6)),
        ({"start_frame": 2}, [2, 3, 4, 5, 0, 1], range(6)),
    ],
)
def test_frames_out_of_order(simulate, engine, tolerance, faults, sample, reference):
    run = simulate(engine | CROSSED, **faults)
    declared = np.kron(np.eye(2), seen() * np.exp(1j * STEPS))
    for name, order, r in (("sample", sample, 0.5), ("reference", reference, 1)):
        assert_close([fringe(run[name], Q, 0), fringe(run[name], 0, Q)], r * declared[:, order], tolerance)


def test_lost_frames(simulate):
    whole, run = simulate({}, "--sets", 3), simulate({}, "--sets", 3, "--dark-frames", 4, lose_every=3)
    assert np.array_equal(run.raw("sample"), whole.raw("sample")[[0, 1, 3, 4, 6, 7]])
    assert (len(run["reference"]), len(run["dark"])) == (3, 4)


def test_dim_first_frames_bleaching_and_background(simulate):
    faults = {"first_frame_factor": 0.6, "bleaching_per_frame": 0.05}
    run = simulate({}, "--sets", 2, background_e=2e5, reference_background_e=1e5, **faults)
    brightness = np.tile([0.6, 1, 1], 2) * 0.95 ** np.arange(6)
    assert_close(run["sample"].mean(axis=(1, 2)), brightness + 0.2)
    assert_close(abs(fringe(run["sample"])), brightness * seen() / 2)
    assert_close(run["reference"].mean(axis=(1, 2)), 1.1)
    assert_close(abs(fringe(run["reference"])), seen())


def test_flicker(simulate):
    run = simulate({}, "--sets", 100, "--reference-sets", 100, flicker=0.1)
    levels = np.array([run[name].mean(axis=(1, 2)) for name in ("sample", "reference")])
    assert_close(levels.mean(axis=1), 1, 0.02)
    assert_close(np.log(levels).std(axis=1), 0.1, 0.015)
    assert abs(np.corrcoef(levels)[0, 1]) < 0.2
    assert_close(abs(fringe(run["sample"])) / levels[0], seen() / 2)


def test_grain_is_fixed_and_has_power_at_the_stripes(simulate):
    size = {"simulate.width_px": 384, "simulate.height_px": 288}
    run = simulate(size, grain=0.3)
    grain = run["sample"].mean(axis=0)
    assert_close(run["sample"] / grain, simulate(size)["sample"], 0.02)
    assert_close([grain.mean(), np.log(grain).std()], [1, 0.3], 0.02)
    k = 2 * np.pi * np.hypot(*np.meshgrid(np.fft.fftfreq(384), np.fft.fftfreq(288)))
    power = abs(np.fft.fft2(np.log(grain))) ** 2
    assert_close(power[abs(k - Q) < 0.05].mean() / power[(k > 0) & (k < Q / 3)].mean(), 0.39, 0.07)
    assert_close(run["reference"].mean(axis=0), 1, 0.005)


def test_vignetting(simulate):
    run = simulate({}, "--flat-frames", 1, vignetting=0.4)
    y, x = np.meshgrid(np.arange(HEIGHT) - 35.5, np.arange(WIDTH) - 47.5, indexing="ij")
    for name in ("sample", "reference"):
        assert_close(run[name].mean(axis=0), 0.6 ** ((x**2 + y**2) / (35.5**2 + 47.5**2)), 0.004)
    assert_close(run["flat"], 1, 0.006)


def test_each_harmonic_of_a_square_wave_has_its_own_response_and_blur(simulate):
    run = simulate({"pattern.period_um": 2.4}, square_wave=1)
    for order, amplitude in enumerate(4 / np.pi * np.array([1, 0, -1 / 3, 0, 1 / 5, 0, -1 / 7]), 1):
        q = order * Q / 2
        expected = amplitude * seen(q) * np.exp(1j * order * STEPS)
        assert_close(fringe(run["reference"], q), expected, 2e-4)
        assert_close(fringe(run["sample"], q), expected / (1 + order**2), 2e-4)
    assert_close(run["sample"].mean(), 1)


def test_a_square_wave_on_a_varying_scene_is_the_sum_of_its_harmonics(simulate):
    settings = {"pattern.phases": 1, "simulate.diffusion_um2_per_s": 5, "simulate.blur_um": 0.2}
    square = simulate(settings | {"pattern.period_um": 2.4}, scene="gradient", square_wave=1)["sample"]
    waves = [simulate(settings | {"pattern.period_um": 2.4 / n}, scene="gradient") for n in (1, 3, 5)]
    total = sum(a * (wave["sample"] - 1) for a, wave in zip((1, -1 / 3, 1 / 5), waves, strict=True))
    assert_close(square.mean(axis=1), 1 + 4 / np.pi * total.mean(axis=1))


@pytest.mark.parametrize(("scene", "tolerance"), [("uniform", 0.007), ("cell", 0.02)])
def test_dark_and_fringeless_regions(simulate, scene, tolerance):
    sharp = {
        "pattern.angles_deg": 0,
        "simulate.blur_um": 0,
        "simulate.width_px": 384,
        "simulate.height_px": 288,
    }
    plain = simulate(sharp, scene=scene)
    run = simulate(
        sharp, scene=scene, dark_region_px="5, 10, 20, 30", fringeless_region_px="150, 100, 60, 40"
    )
    expected = plain["sample"]
    expected[:, 10:40, 5:25] = 0
    expected[:, 100:140, 150:210] = expected[:, 100:140, 150:210].mean(axis=0)
    assert_close(run["sample"], expected, tolerance)
    assert np.array_equal(run.raw("reference"), plain.raw("reference"))


def test_hot_and_nan_pixels_stay_in_place(simulate):
    options = ({}, "--dark-frames", 2, "--flat-frames", 2)
    plain, run = simulate(*options), simulate(*options, hot_pixel_share=0.02, nan_pixel_share=0.01)
    extra = run["dark"][0]
    assert_close([np.mean(extra > 0.5), np.mean(np.isnan(extra))], [0.02, 0.01], 0.005)
    assert (plain.raw("sample").dtype, run.raw("sample").dtype) == (np.uint16, np.float32)
    for name in ("sample", "reference", "dark", "flat"):
        assert_close(run[name] - plain[name], np.round(extra), 2e-4)


@pytest.mark.parametrize("faults", [{}, {"nan_pixel_share": 0.01}], ids=["uint16", "float32"])
def test_time_stamp(simulate, faults):
    settings = {"simulate.rate_fps": 0.03, "camera.saturation_adu": 30000, "simulate.width_px": 320}
    plain = simulate(settings, "--sets", 4, **faults).raw("sample")
    frames = simulate(settings, "--sets", 4, time_stamp=1, **faults).raw("sample")
    assert frames[11, 0, :14].astype(np.uint8).tobytes().hex() == "00000012" + "20000101" + "000606666667"
    text = frames[:, :8, 14:302]
    assert set(np.unique(text)) == {0, 30000} and len(np.unique(text, axis=0)) == 12
    frames[:, :8, 14:302], frames[:, 0, :14] = plain[:, :8, 14:302], plain[:, 0, :14]
    assert np.array_equal(frames, plain, equal_nan=True)


def test_a_reference_of_another_region_shows_that_part_of_the_sensor(simulate):
    settings, faults = {"pattern.angles_deg": 30}, {"vignetting": 0.5, "gain_spread": 0.1}
    whole = simulate(settings, **faults)
    run = simulate(settings, reference_size_px="48, 32", reference_origin_px="7, 20", **faults)
    assert_close(run["reference"], whole["reference"][:, 20:52, 7:55], 0.012)
    assert np.array_equal(run.raw("sample"), whole.raw("sample"))


def test_a_binned_reference(simulate):
    whole, run = (simulate({"pattern.angles_deg": 30}, reference_binning=n)["reference"] for n in (1, 2))
    assert_close(run, whole.reshape(3, HEIGHT // 2, 2, WIDTH // 2, 2).mean(axis=(2, 4)), 0.008)


@both_engines
def test_a_faint_reference_of_another_pixel_size(simulate, engine, tolerance):
    run = simulate(engine, reference_pixel_factor=1.5, reference_contrast_factor=0.3)
    assert_close(fringe(run["reference"], 1.5 * Q), 0.3 * seen(Q, 1.5) * np.exp(1j * STEPS), tolerance)
    assert_close(fringe(run["sample"]), seen() / 2 * np.exp(1j * STEPS), tolerance)


def test_dark_and_flat_stacks_show_the_sensors_patterns(simulate):
    camera = {"simulate.electrons": 5000, "camera.gain_e_per_adu": 0.2, "camera.offset_adu": 500}
    faults = {"offset_spread_adu": 12, "gain_spread": 0.05, "read_noise_spread": 0.3, "background_e": 99}
    run = simulate(camera, "--dark-frames", 200, "--flat-frames", 200, **faults)
    dark, flat = run.raw("dark").astype(float), run.raw("flat").astype(float)
    gain = 5000 / (flat.mean(axis=0) - dark.mean(axis=0))
    maps = np.array([dark.mean(axis=0), np.log(gain), np.log(dark.std(axis=0) * gain)]).reshape(3, -1)
    np.testing.assert_allclose(maps.std(axis=1), [12, 0.05, 0.3], rtol=0.04)
    np.testing.assert_allclose([dark.mean(), gain.mean(), np.exp(maps[2]).mean()], [500, 0.2, 1.6], rtol=0.02)
    assert_close(np.corrcoef(maps), np.eye(3), 0.05)
    assert np.mean(flat.var(axis=0, ddof=1) * gain**2) == pytest.approx(5000, rel=0.01)


@pytest.mark.parametrize(("excess", "electrons"), [(2, 0.5), (2, 300), (1.3, 20), (6, 2)])
def test_excess_noise(simulate, excess, electrons):
    camera = {"camera.gain_e_per_adu": 0.02, "camera.read_noise_e": 0, "camera.excess_noise": excess}
    flat = simulate(camera | {"simulate.electrons": electrons}, "--flat-frames", 40).raw("flat")
    counted = (flat.astype(float) - OFFSET) * 0.02
    assert counted.mean() == pytest.approx(electrons, rel=0.01)
    assert counted.var() == pytest.approx(excess * electrons, rel=0.025)


@pytest.mark.parametrize(
    ("settings", "faults", "cure"),
    [
        (PARTICLES, {"square_wave": 1}, "simulate.engine = field"),
        ({"simulate.blur_um": 0}, {"square_wave": 1}, "raise simulate.blur_um"),
        ({}, {"phase_errors_rad": "0, 1"}, "each of the 3 phases"),
        ({}, {"swap_order": 1}, "raise pattern.directions"),
        ({}, {"start_frame": 3}, "a set has 3 frames"),
        ({}, {"lose_every": 1}, "2 or more"),
        ({}, {"period_factor": 0.1}, "sample a period of 1.2 pixels"),
        ({}, {"reference_pixel_factor": 6}, "reference a period of 2 pixels"),
        ({}, {"dark_region_px": "90, 0, 7, 7"}, "within 96 x 72"),
        ({}, {"fringeless_region_px": "1, 2, 3"}, "x, y, width, height"),
        ({}, {"reference_size_px": "32, 32.5"}, "whole numbers"),
        ({}, {"reference_origin_px": 4}, "give x, y"),
        ({}, {"reference_binning": 5}, "lower faults.reference_binning"),
    ],
)
def test_refusals(omt, tmp_path, settings, faults, cure):
    done = omt("simulate", "uniform", "--output", tmp_path / "out", *flags_with(settings, faults), status=1)
    assert cure in done.stderr and not list(tmp_path.iterdir())


def test_the_daemon_loses_frames(start_daemon):
    daemon = start_daemon(SMALL | {"faults.lose_every": 9, "simulate.rate_fps": 60}, "--simulate", "uniform")
    assert {daemon.result().report["set"] % 3 for _ in range(6)} == {0, 1}


def test_the_daemons_frames_show_the_fault_and_its_truth_does_not(start_daemon):
    """As much background as signal halves R, which takes Omega from 1 to 3."""
    result = start_daemon(SMALL | {"faults.background_e": 1000}, "--simulate", "uniform").result()
    assert np.median(result["D"] / result["D_true"]) == pytest.approx(3, rel=0.05)


def test_sigterm_stops_the_daemon_within_a_set(start_daemon):
    daemon = start_daemon(SMALL | SLOW, "--simulate", "uniform")
    wait_for(lambda: daemon.ask("status")["frames"]["received"] == 3)
    time.sleep(0.2)
    daemon.process.terminate()
    assert daemon.process.wait(3) == 0


def test_ctrl_c_stops_a_simulation_within_a_set(build, tmp_path):
    command = [build / "bin/omt", "simulate", "uniform", "--output", tmp_path / "out", *flags_with(SLOW, {})]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_for(lambda: list(tmp_path.rglob("sample.tif")))
            time.sleep(0.2)
            process.send_signal(signal.SIGINT)
            assert "interrupted" in process.communicate(timeout=3)[1]
        finally:
            process.kill()
    assert process.returncode and not list(tmp_path.iterdir())
