"""The dashboard in Chromium, on a real daemon. The truth is the microscope's of tests/system."""

import csv
import json
import signal
import struct
import urllib.request

import numpy as np
import pytest
from live import wait_for
from microscope import Microscope
from page import numbers
from pytest import approx
from results import read_maps
from scipy.ndimage import gaussian_filter
from selenium.webdriver import Keys

SMALL = {"simulate.width_px": 160, "simulate.height_px": 128}
# The middles of the quarters, as shares of the width and height, and D there in units of the microscope's.
QUARTERS = {(0.25, 0.25): 0.5, (0.75, 0.25): 1.0, (0.25, 0.75): 1.5, (0.75, 0.75): 2.0}

NOTE_ARROWS = """
const {addPath} = Path2D.prototype;
Path2D.prototype.addPath = function (path, turn) {
    window.heading = [turn.a, turn.b];
    addPath.call(this, path, turn);
};
"""
COUNT_OVERFLOWS = """
return [...document.querySelectorAll("html, header, dl, main, aside, form")]
    .filter(e => e.scrollWidth > e.clientWidth + 1 || e.scrollHeight > e.clientHeight + 1).length;
"""


@pytest.fixture
def scope():
    return Microscope()


def quartered(scope):
    y, x = np.indices(scope.shape)
    return scope.unit * (0.5 + 0.5 * (x >= scope.shape[1] / 2) + 1.0 * (y >= scope.shape[0] / 2))


def show(daemon, page, scope, frames):
    """Returns the published result, once the page has it too."""
    daemon.send_set(scope, frames)
    result = daemon.result()
    median, sigma = result.summary["D_median"], result.summary["D_median_sigma"]
    wait_for(lambda: numbers(page.text("median")) == approx([median, sigma], abs=0.06 * sigma))
    return result


@pytest.fixture
def live(open_page, scope):
    """A daemon, its page, and the result on show."""
    daemon, page = open_page(scope.settings())
    daemon.send_reference(scope, reference_name="film")
    return daemon, page, show(daemon, page, scope, scope.sample(quartered(scope)))


def regions_of(daemon):
    return daemon.ask("status")["settings"]["analysis"].get("regions", "")


def assert_near(text, truth):
    value, sigma = numbers(text)[:2]
    assert abs(value - truth) < 5 * sigma < 0.1 * truth, (text, truth)


def at(image, u, v):
    return image[int(v * image.shape[0]), int(u * image.shape[1])]


def test_the_pointer_reads_the_true_values(live, scope):
    _, page, result = live
    for (u, v), factor in QUARTERS.items():
        text = page.point(u + 0.01, v)
        assert text.startswith("D = ") and "µm²/s" in text
        assert_near(text, factor * scope.unit)
        value, sigma, x_um, y_um = numbers(text)
        x_px, y_px = x_um / scope.pixel_um, y_um / scope.pixel_um
        assert (x_px, y_px) == approx(((u + 0.01) * 300, v * 240), abs=5)
        grid = result.report["grid"]
        cell = round((y_px - grid["y0_px"]) / 8), round((x_px - grid["x0_px"]) / 8)
        assert (value, sigma) == approx((result["D"][cell], result["D_sigma"][cell]), abs=0.06 * sigma)

    page.select("map", "intensity")
    assert_near(wait_for(lambda: "intensity" in (text := page.point(0.3, 0.3)) and text), scope.electrons)
    assert page.text("reference") == "film" and page.text("lost") == "0" and page.text("valid") == "100%"


def test_colours_scale_bar_zoom_and_pan(live, scope):
    _, page, _ = live
    page["low"].send_keys("0")
    page["high"].send_keys(f"{2.5 * scope.unit:.2f}")
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    table = np.array(json.load(direct.open(f"{page.driver.current_url}session"))["scales"]["ocean"])
    colours = table[:, None] >> [16, 8, 0] & 255
    image = page.pixels()
    assert image.shape[1] / image.shape[0] == approx(300 / 240, rel=0.01)
    for (u, v), factor in QUARTERS.items():
        step = np.argmin(np.abs(colours - at(image, u, v)).sum(1))
        assert 2.5 * (step + 0.5) / 256 == approx(factor, abs=0.04)

    def assert_scale_bar(zoom):
        drawn = page.drawn_text()
        assert "Diffusivity D (µm²/s)" in drawn and "Standard error of D (µm²/s)" in drawn
        (size_um,) = {numbers(text)[0] for text in drawn if text.endswith(" µm")}
        length_px = (page.pixels()[-12:] > 250).all(2).sum(1).max()
        assert length_px == approx(zoom * size_um / scope.pixel_um / 300 * image.shape[1], abs=2)

    assert_scale_bar(1)
    page.click("zoom-in")
    page.click("zoom-in")
    assert_scale_bar(2.25)
    before = np.array(numbers(page.point(0.4, 0.4))[2:])
    page.drag((0.4, 0.4), (0.7, 0.6))
    assert numbers(page.point(0.7, 0.6))[2:] == approx(before, abs=8 * scope.pixel_um + 0.01)
    assert_near(page.point(0.4, 0.4), 0.5 * scope.unit)
    page.click("zoom-fit")
    page.mouse("mouseWheel", 0.8, 0.8, deltaX=0, deltaY=-100)
    wait_for(lambda: numbers(page.point(0.05, 0.05))[3] > 0.25 * 240 * scope.pixel_um)


def test_regions_histogram_profile_and_operating_point(live, scope):
    daemon, page, _ = live
    page.choose("region")
    page.drag((0.1, 0.1), (0.4, 0.35))
    page.drag((0.9, 0.9), (0.6, 0.65))
    regions = wait_for(lambda: "r2" in (r := regions_of(daemon)) and r)
    assert numbers(regions) == approx([30, 24, 90, 60, 180, 156, 90, 60], abs=2)
    for scale in (1, 1.2):
        page.outwait_history()
        result = show(daemon, page, scope, scope.sample(scale * quartered(scope)))
    rows = page.text("regions").split("r2")
    for name, row, factor in (("r1", rows[0], 0.5), ("r2", rows[1], 2.0)):
        assert_near(row, 1.2 * factor * scope.unit)
        wait_for(lambda: np.isfinite(page.series("timeline", name)[1]).sum() == 2)  # noqa: B023
        d, top = (y[np.isfinite(y)] for y in (page.series("timeline", name + s)[1] for s in ("", " + error")))
        assert d == approx(factor * scope.unit * np.array([1, 1.2]), rel=0.01)
        assert top[1] - d[1] == approx(result.summary["regions"][name]["D_median_sigma"])

    centres, counts = page.series("histogram", "D")
    assert counts.sum() == result["D"].size
    for factor in QUARTERS.values():
        assert 0.15 < counts[abs(centres / scope.unit / 1.2 - factor) < 0.1].sum() / counts.sum() < 0.3

    omega = result.summary["D_median"] / scope.unit
    assert page.series("sensitivity", "operating point")[:, 0] == approx(
        [omega, omega / (1 + omega) ** 2], 0.01
    )
    x, y = page.series("sensitivity", "sensitivity")
    assert len(x) > 20 and y == approx(x / (1 + x) ** 2, rel=0.01)
    assert "suits" in page.text("advice")

    page.choose("line")
    page.drag((0.8, 0.9), (0.8, 0.1))
    wait_for(lambda: not page.text("profile-note"))
    distance_um, d = page.series("profile", "D")
    along = distance_um / (0.8 * 240 * scope.pixel_um)
    assert along.max() == approx(1, abs=0.05)
    assert d[along < 0.35] == approx(2.4 * scope.unit, rel=0.04)
    assert d[along > 0.65] == approx(1.2 * scope.unit, rel=0.04)

    page.driver.find_element("css selector", "[aria-label='Remove r1']").click()
    wait_for(lambda: regions_of(daemon) == regions.split()[1])


def test_a_result_is_not_placed_on_another_tracers_curve(live, scope):
    daemon, page, _ = live
    omega = numbers(page.wait("omega", "Ω"))
    assert daemon.ask("set", settings={"tracer.tau_s": 10 * scope.tau_s})["ok"]
    wait_for(lambda: not page.text("omega"))
    assert not page.text("advice") and not page.series("sensitivity", "operating point").size
    show(daemon, page, scope, scope.sample(quartered(scope)))
    assert numbers(page.wait("omega", "Ω")) == approx(omega, rel=0.03)


def test_doubt_is_marked_and_explained(open_page):
    scope = Microscope(extra={"camera.saturation_adu": 9000, "camera.hot_pixels": "keep"})
    daemon, page = open_page(scope.settings())
    daemon.send_reference(scope)
    light = scope.light(scope.responses(6 * scope.unit))
    light[:, :100, :100] = 0
    frames = scope.digitise(light)
    frames[0, 140::20, 160::20] = 9000
    show(daemon, page, scope, frames)
    assert "no value" in (dark := page.point(0.1, 0.1)) and "dark" in dark
    assert "a few saturated pixels" in page.point(0.75, 0.75)
    assert "hatched: doubtful" in page.text("key")
    page.wait("warnings", "saturated")
    assert numbers(page.wait("advice", "more precise"))[-1] == approx(6**0.5 * 9.4 * scope.pixel_um, rel=0.03)

    page.point(0.1, 0.1)
    marked = page.pixels()
    page.click("marks")
    changed = (marked != page.pixels()).any(2)
    rows, columns = changed.shape
    assert (
        changed[-rows // 3 :, -columns // 3 :].mean() > 0.3 and not changed[: rows // 3, columns // 2 :].any()
    )
    assert list(at(marked, 0.2, 0.2)) == [128, 128, 128]


def direction_deg(drawn):
    """Along which the drawn shapes are longest, clockwise from +x."""
    down, right = (gaussian_filter(drawn.astype(float), 1.5, order) for order in ((1, 0), (0, 1)))
    return np.degrees(np.angle(-np.sum((right + 1j * down) ** 2))) / 2 % 180


def test_ellipses_and_arrows_point_the_true_way(open_page):
    truth = {"simulate.anisotropy": 0.6, "simulate.theta_deg": 30, "simulate.drift_um_per_s": "100, -100"}
    _, page = open_page(SMALL | truth | {"analysis.phase": "flow"}, "--simulate", "uniform")
    page.wait("median", "±")
    page.select("map", "theta")
    assert numbers(wait_for(lambda: "θ" in (t := page.point(0.5, 0.5)) and t))[:3:2] == approx(
        [30, 30], abs=1
    )
    assert "True θ (°)" in page.drawn_text()
    page.mouse("mouseMoved", -0.5, 0)
    page.select("overlay", "ellipses")
    page.wait("key", "ellipses")
    assert direction_deg(page.pixels()[:-40].sum(2)) == approx(30, abs=6)

    page.run(NOTE_ARROWS)
    page.select("overlay", "arrows")
    assert numbers(page.wait("key", "µm/s")) == approx([141], rel=0.08)
    right, down = page.run("return window.heading")
    assert np.degrees(np.arctan2(down, right)) == approx(-45, abs=3)


def test_the_simulated_scene_can_be_switched(open_page):
    daemon, page = open_page(SMALL | {"simulate.diffusion_um2_per_s": 30}, "--simulate", "tensor")
    page.wait("median", "±")
    page.select("map", "A")
    page.select("scene", "uniform")
    page["scene-form"].find_element("tag name", "button").click()
    wait_for(lambda: page.text("truth") == "30")
    assert_near(page.text("median"), 30)
    for figure in ("frame-rate", "result-rate", "latency"):
        wait_for(lambda: sum(numbers(page.text(figure))) > 0)  # noqa: B023
    assert "true 30 " in page.point(0.5, 0.5)
    assert page["truth-panel"].is_displayed() and daemon.ask("status")["scene"] == "uniform"


def test_alignment_works_before_there_is_a_reference(open_page, scope):
    daemon, page = open_page(scope.settings())
    page.wait("notice", "No frames yet")
    page.choose("camera")
    frames = scope.reference()
    wait_for(lambda: daemon.send_set(scope, frames) or "Stripes" in page.text("alignment"))
    found = numbers(page.text("alignment"))
    assert found[:4] == approx([9.4 * scope.pixel_um, 9.4, 25, scope.depth], rel=0.02)
    assert found[4] in frames.max((1, 2))
    assert direction_deg(page.pixels("frame-panel")[:-40].sum(2)) == approx(25 + 90, abs=3)

    spectrum = page.pixels("spectrum-panel").sum(2)
    qx, qy = scope.wavevectors[0] * scope.pixel_um / (2 * np.pi)
    y, x = (np.indices(spectrum.shape) + 0.5) / len(spectrum) - 0.5
    near = np.hypot(x - qx, y - qy) < 0.012
    assert spectrum[near].max() > 1.5 * spectrum[near[::-1]].max()


def test_references_window_averaging_and_recording(open_page, scope, tmp_path):
    daemon, page = open_page(scope.settings())
    daemon.send_set(scope, scope.sample())
    page.wait("notice", "No reference")
    assert page.text("lost") == "3"
    page.submit("capture-name", "<b>film</b>")
    page.wait("outcome", "'<b>film</b>' is not a usable name")

    for name, frames in (("film", scope.reference()), ("mistake", scope.sample())):
        page.submit("capture-name", name)
        page.wait("outcome", "The next set")
        daemon.send_set(scope, frames)
        page.wait("outcome", f"'{name}' was made")
    page.wait("references", "mistake")
    page.select("references", "film")
    page["use-form"].find_element("tag name", "button").click()
    page.wait("outcome", "film now serves")
    show(daemon, page, scope, scope.sample())
    assert_near(page.text("median"), scope.unit)
    assert page.text("reference") == "film" and numbers(page.wait("reference-age", "s old"))[0] < 60

    page.submit("window", "-1")
    page.wait("outcome", "analysis.window_px")
    page["combine"].send_keys(Keys.BACKSPACE, "2")
    page.submit("window", "12")
    page.wait("outcome", "new settings")
    page.submit("record-name", "trial")
    page.wait("record", "Stop")
    daemon.send_set(scope, scope.sample())
    result = show(daemon, page, scope, scope.sample())
    assert result.report["window_px"] == 12 and result.summary["sets_combined"] == 2
    page.click("record")
    page.wait("recording", "Saved in")
    assert "6 frames, 1 results" in page.text("recording") and (tmp_path / "state/recordings/trial").is_dir()


def test_downloads_hold_the_paused_result(live, scope):
    daemon, page, result = live
    page.click("pause")
    page.wait("state", "Paused")
    daemon.send_set(scope, scope.sample(3 * scope.unit))
    daemon.result()

    np.testing.assert_equal(read_maps(page.download("save-tiff", "*.ome.tif")), result.series)

    path = page.download("save-csv", "*-D.csv")
    assert path.read_text().startswith("x (um),y (um),D (um^2/s),D_sigma (um^2/s),flags\n")
    x_um, y_um, d, sigma, _ = np.loadtxt(path, delimiter=",", skiprows=1).T
    assert np.array_equal(np.float32([d, sigma]), [result["D"].ravel(), result["D_sigma"].ravel()])
    assert (x_um.mean(), y_um.mean()) == approx((149.5 * scope.pixel_um, 119.5 * scope.pixel_um))
    assert d[(x_um > 20) & (y_um < 10)] == approx(scope.unit, rel=0.04)

    png = page.download("save-png", "*-D.png").read_bytes()
    width, height = struct.unpack(">II", png[16:24])
    assert png.startswith(b"\x89PNG") and width > 2 * height > 400 and len(png) > 20000

    assert daemon.ask("set", settings={"analysis.regions": "-A1(0, 0, 100, 100)"})["ok"]
    page.click("pause")
    page.outwait_history()
    show(daemon, page, scope, scope.sample())
    *_, last = csv.DictReader(page.download("save-history", "*history.csv").read_text().splitlines())
    assert last["region"] == "'-A1(0,0,100,100)"
    assert float(last["D_median (um^2/s)"]) == approx(scope.unit, rel=0.01)


def test_it_works_by_keyboard_and_fits_a_laptop(live, scope):
    daemon, page, _ = live
    assert page.run(COUNT_OVERFLOWS) == 0 and page.picture()[3] > 280

    def tab_to(selector):
        for _ in range(12):
            page.press(Keys.TAB)
            if page.run("return document.activeElement.matches(arguments[0])", selector):
                return
        pytest.fail(f"Tab does not reach {selector}")

    tab_to("[name=tool]")
    page.press(Keys.RIGHT)
    tab_to("#value-panel")
    page.press(*5 * [Keys.RIGHT, Keys.DOWN])
    assert_near(page.text("readout"), 2 * scope.unit)
    page.press(Keys.ENTER, *6 * [Keys.RIGHT], *4 * [Keys.DOWN], Keys.ENTER)
    assert wait_for(lambda: regions_of(daemon)) == "r1(190,160,48,32)"
    width = page.picture()[2]
    page.press("+")
    assert page.picture()[2] > width


def test_it_tells_of_stale_data_and_a_lost_daemon_and_recovers(live, scope, start_daemon):
    daemon, page, _ = live
    daemon.sender.send_multipart([b'{"shape": [1, 1], "type": "uint8", "role": "<img src=x>"}', b"0"])
    page.wait("warnings", "<img src=x>")
    page.wait("notice", "This result is")
    assert page.text("state") == "Stale"
    show(daemon, page, scope, scope.sample())
    page.wait("state", "Live")

    daemon.process.send_signal(signal.SIGTERM)
    page.wait("notice", "No connection")
    daemon.process.wait()
    daemon = start_daemon(scope.settings() | {"network.http": daemon.endpoints["network.http"]})
    page.wait("notice", "No frames yet")
    assert not numbers(page.text("median"))
    show(daemon, page, scope, scope.sample(2 * scope.unit))
    assert_near(page.text("median"), 2 * scope.unit)


def test_a_token_is_asked_for_once(open_page, tmp_path):
    (tmp_path / "token").write_text("correct-horse-battery-staple\n")
    _, page = open_page(SMALL | {"access.http_token_file": tmp_path / "token"}, "--simulate", "uniform")
    page.wait("sign-in", "Sign in")
    page.submit("token", "wrong")
    page.wait("sign-in-error", "not this daemon's token")
    page.submit("token", "correct-horse-battery-staple")
    page.wait("median", "±")
    page.driver.refresh()
    page.wait("state", "Live")
    names = page.run("return performance.getEntriesByType('resource').map(entry => entry.name)")
    assert names and all(name.startswith(page.driver.current_url) for name in names)
