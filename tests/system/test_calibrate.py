"""`omt calibrate`: each calibration against its truth, and then in use."""

import configparser
import json

import numpy as np
import pytest
import tifffile
from bands import OMEGAS, banded_scope, in_bands, record, transform
from microscope import Microscope, flags_for
from results import Flag


@pytest.fixture
def calibrate(omt, tmp_path):
    """Returns the report; or, with a status, the error text, having checked that nothing was left."""

    def run(kind, *arguments, status=0):
        done = omt("calibrate", kind, *arguments, "--json", "--output", tmp_path / "made", status=status)
        if status:
            assert not (tmp_path / "made").exists() and not list(tmp_path.glob(".*"))
            return done.stderr
        assert (tmp_path / f"made/{kind}.png").read_bytes().startswith(b"\x89PNG")
        return json.loads(done.stdout)

    return run


def codes(report):
    return {warning["code"] for warning in report["warnings"]}


# ---- response


def odd_response(rate):
    """Of a tracer with a prompt share and two lifetimes."""
    return 0.1 + 0.5 / (1 + 4e-3 * rate) + 0.4 / (1 + 5e-4 * rate)


@pytest.fixture
def standards(save):
    """The arguments for samples with these D q^2, each labelled with its own or with that in `labels`."""

    def make(rates, labels=None, **changes):
        scope = Microscope(
            shape=(128, 128), angles_deg=(20.0, 110.0), extra={"tracer.tau_s": None}, **changes
        )
        q2 = np.sum(scope.wavevectors**2, axis=1)
        stacks = [save(scope.digitise(scope.light(odd_response(rate * q2 / q2[0])))) for rate in rates]
        operands = [f"{path}={rate / q2[0]}" for path, rate in zip(stacks, labels or rates, strict=True)]
        return [*operands, "--reference", save(scope.reference()), *flags_for(scope.settings())]

    return make


def test_a_response_measures_other_samples_within_its_range(calibrate, standards, reconstruct, tmp_path):
    report = calibrate("response", *standards([1000, 30, 70, 170, 400, 400, 408, 2500, 7000]))
    assert (report["measurements"], len(report["points"]), report["warnings"]) == (18, 7, [])
    rates, responses, sigmas = np.loadtxt(tmp_path / "made/response.csv", delimiter=",", skiprows=2).T
    assert rates == pytest.approx([30, 70, 170, 402.7, 1000, 2500, 7000], rel=2e-3)
    assert 0.3 < np.sqrt(np.mean(((responses - odd_response(rates)) / sigmas) ** 2)) < 2

    moved = (tmp_path / "made").rename(tmp_path / "moved")
    (tmp_path / "older.ini").write_text(
        "[tracer]\nkernel = stretched\ntau_s = 1\nstretch = 0.5\nprompt_share = 0.1"
    )
    scope, rates = banded_scope({}, period_px=7.3), OMEGAS / 2e-3
    configs = ["--config", tmp_path / "older.ini", "--config", moved / "response.ini"]
    result = reconstruct(scope, *record(scope, [odd_response(rates)]), *configs)
    assert in_bands(result["D"])[1:-1] == pytest.approx(OMEGAS[1:-1] * scope.unit, rel=0.015)
    assert np.isnan(in_bands(result["D"])[[0, -1]]).all()
    assert in_bands(result.flagged(Flag.OUT_OF_RANGE))[[0, -1]].all()
    assert "out_of_range" in result.warnings


def test_each_period_gives_a_point_and_an_immobile_sample_anchors_the_curve(calibrate, standards):
    report = calibrate("response", *standards([0, 300, 9000], period_px=(8.0, 12.0)))
    rates = np.array([0, 300 / 2.25, 300, 4000, 9000])
    assert [p["Dq2_per_s"] for p in report["points"]] == pytest.approx(rates, rel=1e-3)
    assert [p["R"] for p in report["points"]] == pytest.approx(odd_response(rates), abs=2e-3)
    assert codes(report) == {"gap"}


def test_a_channel_of_the_samples_needs_none_in_the_reference(calibrate, save, tmp_path):
    scope = Microscope(shape=(128, 128), extra={"tracer.tau_s": None})
    rates, operands = np.array([100, 400, 1600]), []
    for rate in rates:
        channels = [scope.digitise(scope.light([response])) for response in (0.9, odd_response(rate))]
        path = tmp_path / f"{rate}.tif"
        tifffile.imwrite(path, np.stack(channels, 1), photometric="minisblack", metadata={"axes": "TCYX"})
        operands.append(f"{path}={rate * scope.unit * scope.tau_s}")
    options = ["--channel", 2, "--reference", save(scope.reference()), *flags_for(scope.settings())]
    report = calibrate("response", *operands, *options)
    assert [p["R"] for p in report["points"]] == pytest.approx(odd_response(rates), abs=2e-3)


@pytest.mark.parametrize(
    ("rates", "labels", "changes", "cause"),
    [
        ([100, 400, 1600], [100, 1600, 400], {}, "not one-to-one"),
        ([100, 400, 400], [100, 400, 1600], {}, "not one-to-one"),
        ([100, 400, 700, 1600], [100, 400, 400, 1600], {}, "not one-to-one: near"),
        ([100, 400, 401], None, {}, "give 2"),
        ([100, 400, 1e6], None, {"electrons": 20.0, "window_px": 4.0}, "too faint"),
    ],
)
def test_a_doubtful_response_is_refused(calibrate, standards, rates, labels, changes, cause):
    assert cause in calibrate("response", *standards(rates, labels, **changes), status=1)


# ---- decay, with times in ms


def plain(t):
    return np.exp(-t / 2)


def twofold(t):
    return 0.7 * np.exp(-t / 0.4) + 0.3 * np.exp(-t / 2.5)


def rising(t):
    return 1.8 * (np.exp(-t / 2) - np.exp(-t / 0.4))


@pytest.fixture
def trace(tmp_path):
    def write(shape, first=-2, last=24, start=0, peak=3e4, baseline=40, heading="time_ms", per_ms=1):
        t = np.arange(50 * first, 50 * last) / 50
        light = baseline + peak * shape(np.abs(t - start)) * (t >= start)
        rows = np.column_stack([t * per_ms, np.random.default_rng(3).poisson(light)])
        np.savetxt(tmp_path / "trace.csv", rows, "%.8g", ",", header=f"{heading},counts", comments="")
        return tmp_path / "trace.csv"

    return write


@pytest.mark.parametrize(
    ("shape", "mean_ms", "layout", "options", "warnings"),
    [
        (twofold, 1.929, {}, [], set()),
        (twofold, 1.929, {"first": 0, "start": 3.01, "heading": "Time (us)", "per_ms": 1e3}, [], set()),
        (rising, 2.4, {"first": 0, "heading": "t", "per_ms": 1e6}, ["--unit=ns"], {"baseline_fitted"}),
        (rising, 2.4, {"start": 1}, ["--start=1"], set()),
        (plain, 2, {"first": 0, "last": 8}, ["--baseline=40"], {"tail_extended"}),
    ],
)
def test_a_decay_gives_its_kernel(
    calibrate, trace, reconstruct, tmp_path, shape, mean_ms, layout, options, warnings
):
    report = calibrate("decay", trace(shape, **layout), *options)
    assert report["mean_lifetime_sigma_s"] < 2e-6 * mean_ms
    assert report["mean_lifetime_s"] == pytest.approx(1e-3 * mean_ms, abs=4 * report["mean_lifetime_sigma_s"])
    assert report["baseline"] == pytest.approx(40, abs=1.5)
    assert codes(report) == warnings
    scope = banded_scope({})
    frames = record(scope, [transform(shape, OMEGAS / 2, 2)])
    result = reconstruct(scope, *frames, "--config", tmp_path / "made/decay.ini")
    assert in_bands(result["D"]) == pytest.approx(OMEGAS * scope.unit, rel=0.01)


@pytest.mark.parametrize(
    ("shape", "layout", "options", "cause"),
    [
        (plain, {"heading": "time"}, [], "unit of its times is unknown"),
        (plain, {}, ["--unit=us"], "another unit"),
        (plain, {"last": 4}, [], "ends too soon"),
        (plain, {"peak": 3}, [], "noise"),
        (plain, {"first": 1}, [], "--start"),
        (plain, {"first": 1}, ["--start=0"], "head of the decay is missing"),
        (plain, {}, ["--start=1"], "signal well before"),
        (plain, {}, ["--baseline=2000"], "no sum of exponentials"),
        (rising, {"start": 1}, [], "slow rise"),
        (lambda t: plain(np.maximum(t - 4, 0)), {"first": -4, "start": -4}, [], "--start"),
    ],
)
def test_a_doubtful_decay_is_refused(calibrate, trace, shape, layout, options, cause):
    assert cause in calibrate("decay", trace(shape, **layout), *options, status=1)


def test_a_calibration_is_not_overwritten(omt, trace, tmp_path):
    arguments = ["calibrate", "decay", "trace.csv", "--output=made"]
    trace(plain)
    assert "mean lifetime  2.00" in omt(*arguments, cwd=tmp_path).stdout
    before = (tmp_path / "made/decay.csv").read_text()
    trace(rising)
    assert "--force" in omt(*arguments, cwd=tmp_path, status=1).stderr
    assert (tmp_path / "made/decay.csv").read_text() == before
    assert "mean lifetime  2." in omt(*arguments, "--force", cwd=tmp_path).stdout
    assert (tmp_path / "made/decay.csv").read_text() != before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["lens"], "choose response, decay or camera"),
        (["decay", "a.csv", "--dark=b.tif"], "does not apply"),
        (["response", "a.tif", "--reference=b.tif"], "FILE=D"),
        (["camera", "--flat=b.tif"], "--dark is required"),
    ],
)
def test_wrong_usage(calibrate, arguments, cause):
    assert cause in calibrate(*arguments, status=2)


# ---- camera


class Sensor:
    """An sCMOS camera behind a lamp that vignettes; with excess noise, an EMCCD."""

    def __init__(self, excess_noise=1):
        self.rng, self.excess_noise = np.random.default_rng(5), excess_noise
        self.y, self.x = np.indices((96, 120))
        self.offset = 100 + self.rng.normal(0, 2, self.x.shape) + self.rng.normal(0, 1, 120)
        self.noise = 2.5 * self.rng.lognormal(0, 0.25, self.x.shape)
        self.gain = 0.46 * (1 + self.rng.normal(0, 0.02, self.x.shape) + 0.01 * (-1) ** self.x)
        self.lamp = np.exp(-((self.x - 50) ** 2 + (self.y - 40) ** 2) / (2 * 60**2))

    def frames(self, count, electrons=0, top=65535):
        charge = self.rng.poisson(np.broadcast_to(electrons * self.lamp, (count, *self.x.shape)))
        charge = self.rng.gamma(charge) if self.excess_noise == 2 else charge
        counts = charge / self.gain + self.offset + self.noise * self.rng.standard_normal(charge.shape)
        return np.clip(np.rint(counts), 0, top).astype("uint16")


@pytest.mark.parametrize("excess_noise", [1, 2])
def test_camera_maps(calibrate, save, tmp_path, excess_noise):
    sensor = Sensor(excess_noise)
    rolling = 0.03 * np.sin(sensor.y / 25 + sensor.rng.uniform(0, 7, (120, 1, 1)))
    dark, flat = (
        sensor.frames(200),
        sensor.frames(120, 6000 * (sensor.rng.normal(1, 0.05, (120, 1, 1)) + rolling)),
    )
    bad = np.zeros(sensor.x.shape, bool)
    bad[:, 77] = bad[20, 30] = bad[0, 0] = bad[60, 61] = True
    flat[:, bad] = dark[:120, bad]
    dark[:, 60, 61] = flat[:, 60, 61] = 65535
    flat[7, 40:42, 10] += 9000  # a cosmic ray
    stacks = ["--dark", save(dark[:90]), "--dark", save(dark[90:]), "--flat", save(flat)]
    report = calibrate("camera", *stacks, f"--set=camera.excess_noise={excess_noise}")

    offset, variance, gain = (
        tifffile.imread(tmp_path / f"made/{n}.tif") for n in ("offset", "variance", "gain")
    )
    assert offset.dtype == variance.dtype == gain.dtype == np.float32
    np.testing.assert_allclose(offset, dark.mean(axis=0), rtol=1e-6)
    np.testing.assert_allclose(variance, dark.var(axis=0, ddof=1), rtol=1e-6)
    np.testing.assert_array_equal(gain == 0, bad)
    errors = (gain / sensor.gain - 1)[~bad]
    assert abs(errors.mean()) < 0.005 and errors.std() < 0.004 and np.abs(errors).max() < 0.03
    assert report["gain_e_per_adu"] == pytest.approx(0.46, abs=4 * report["gain_sigma_e_per_adu"])
    assert (report["unusable_pixels"], report["warnings"]) == (bad.sum(), [])

    written = configparser.ConfigParser()
    written.read(tmp_path / "made/camera.ini")
    camera = written["camera"]
    assert [camera[f"{n}_file"] for n in ("offset", "variance", "gain")] == [
        "offset.tif",
        "variance.tif",
        "gain.tif",
    ]
    assert float(camera["gain_e_per_adu"]) == pytest.approx(0.46, rel=0.005)
    assert float(camera["offset_adu"]) == pytest.approx(sensor.offset.mean(), abs=0.01)
    assert float(camera["read_noise_e"]) == pytest.approx(0.46 * np.sqrt(np.mean(sensor.noise**2)), rel=0.005)
    assert float(camera["excess_noise"]) == excess_noise


def test_the_rim_of_a_field_stop_is_not_taken_for_gain(calibrate, save, tmp_path):
    sensor = Sensor()
    sensor.lamp = 1 / (1 + np.exp((np.hypot(sensor.x - 30, sensor.y - 40) - 75) / 2))
    report = calibrate("camera", "--dark", save(sensor.frames(100)), "--flat", save(sensor.frames(60, 6000)))
    gain = tifffile.imread(tmp_path / "made/gain.tif")
    kept = gain == np.float32(report["gain_e_per_adu"])
    assert kept[sensor.lamp < 0.9].all() and not kept[20:60, :50].any()
    assert np.abs(gain / sensor.gain - 1)[~kept].max() < 0.03
    assert report["gain_e_per_adu"] == pytest.approx(0.46, rel=0.01)
    assert codes(report) == {"unlit"}


def test_dark_frames_alone(calibrate, save, tmp_path):
    sensor = Sensor()
    report = calibrate("camera", "--dark", save(sensor.frames(40)))
    assert report["read_noise_adu"] == pytest.approx(np.sqrt(np.mean(sensor.noise**2)), rel=0.004)
    assert codes(report) == {"few_dark_frames"}
    assert {p.name for p in (tmp_path / "made").iterdir()} == {
        "offset.tif",
        "variance.tif",
        "camera.ini",
        "camera.png",
    }
    settings = (tmp_path / "made/camera.ini").read_text()
    assert "gain" not in settings and "read_noise_e" not in settings
    with tifffile.TiffFile(tmp_path / "made/variance.tif") as tif:
        assert [page.description for page in tif.pages] == ["omt camera-variance version 1\nunit: counts^2"]


def stripes(s, depth, step_rad):
    return 1 + depth * np.cos(0.2 * s.x + 0.6 * s.y + step_rad * np.arange(12)[:, None, None])


def denoised(frames):
    return 0.7 * frames + 0.3 * np.roll(frames, 1, axis=2)


FAULTY_FLATS = {
    "saturated": (lambda s: s.frames(12, 32000), "saturated"),
    "12 bits": (lambda s: s.frames(12, 1900, top=4095), "saturated"),
    "saturated, then corrected": (
        lambda s: (s.frames(12, 2100, 4095) + 3 * s.offset).astype("uint16"),
        "saturated",
    ),
    "dark": (lambda s: s.frames(12, 5), "too dark"),
    "one dark frame": (
        lambda s: np.concatenate([s.frames(1), s.frames(11, 5000)]),
        "frame of the flat is dark",
    ),
    "short": (lambda s: s.frames(5, 5000), "flat stack is too short"),
    "faint stripes": (lambda s: s.frames(12, 5000 * stripes(s, 0.03, 0)), "stripes, with a period of 9.9"),
    "stepped stripes": (lambda s: s.frames(12, 5000 * stripes(s, 0.8, 2 * np.pi / 3)), "stripes"),
    "denoised": (lambda s: denoised(s.frames(12, 5000)).astype("uint16"), "correlation"),
    "copies": (lambda s: np.repeat(s.frames(1, 5000), 12, axis=0), "less shot noise"),
    "cropped": (lambda s: s.frames(12, 5000)[:, :64], "same region"),
}
FAULTY_DARKS = {
    "short": (lambda s: s.frames(10), "dark stack is too short"),
    "clipped": (lambda s: np.maximum(s.frames(20), 100) - 100, "clipped at zero"),
    "light": (lambda s: np.concatenate([s.frames(19), s.frames(1, 50)]), "keep all light out"),
}


@pytest.mark.parametrize("fault", FAULTY_FLATS)
def test_a_faulty_flat_is_refused(calibrate, save, fault):
    sensor, (make, cause) = Sensor(), FAULTY_FLATS[fault]
    assert cause in calibrate(
        "camera", "--dark", save(sensor.frames(20)), "--flat", save(make(sensor)), status=1
    )


@pytest.mark.parametrize("fault", FAULTY_DARKS)
def test_a_faulty_dark_stack_is_refused(calibrate, save, fault):
    make, cause = FAULTY_DARKS[fault]
    assert cause in calibrate("camera", "--dark", save(make(Sensor())), status=1)
