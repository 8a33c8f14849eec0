"""A daemon's references and dark frames: made, stored, chosen and removed."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import tifffile
from live import wait_for
from microscope import Microscope, flags_for
from results import assert_right

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture
def scope():
    return Microscope(shape=(160, 200))


def reference_in_use(daemon, scope):
    daemon.send_set(scope, scope.sample())
    return daemon.result().report["reference"]["name"]


def names(listing, active_only=False):
    return [r["name"] for r in listing["references"] if r["active"] or not active_only]


def test_without_any_reference_there_is_an_event(start_daemon, scope):
    daemon = start_daemon(scope.settings())
    daemon.send_set(scope, scope.sample())
    assert "no reference yet" in daemon.event("no_reference")["message"]


def test_a_reference_outlives_sigkill_and_serves_another_window(start_daemon, scope):
    first = start_daemon(scope.settings())
    first.send_reference(scope)
    first.kill()
    second = start_daemon(scope.but(window_px=3, step_px=5).settings())
    second.send_set(scope, scope.sample())
    result = second.result()
    assert result["D"].shape == (32, 40)
    assert_right(result, scope.unit)


def test_replaced_references_are_kept_and_can_be_chosen_and_removed(start_daemon, omt, scope):
    daemon = start_daemon(scope.settings())
    for name in "monday", "tuesday", "tuesday":
        daemon.send_reference(scope, reference_name=name)
    listing = json.loads(omt("reference", "list", "--json", *daemon.flags).stdout)
    assert names(listing) == ["tuesday-2", "tuesday", "monday"] and names(listing, True) == ["tuesday-2"]
    assert "* monday" in omt("reference", "use", "monday", *daemon.flags).stdout
    assert reference_in_use(daemon, scope) == "monday"

    daemon.kill()
    daemon = start_daemon(scope.settings())
    assert reference_in_use(daemon, scope) == "monday"
    omt("reference", "remove", "monday", *daemon.flags)
    assert reference_in_use(daemon, scope) == "tuesday-2"
    assert "no reference 'monday'" in omt("reference", "use", "monday", *daemon.flags, status=1).stderr
    assert not daemon.ask("reference_remove", name="../references/tuesday")["ok"]
    assert names(daemon.ask("reference_list")) == ["tuesday-2", "tuesday"]


def test_references_that_share_a_direction_each_serve_their_own_samples(start_daemon, scope):
    daemon = start_daemon(scope.settings())
    scopes = {
        "a": scope.but(angles_deg=(0, 60, 120), depth=0.5),
        "b": scope.but(angles_deg=(0, 90), depth=0.9),
    }
    for name, one in scopes.items():
        daemon.send_reference(one, reference_name=name)
    assert names(daemon.ask("reference_list"), True) == ["b", "a"]
    for name, one in scopes.items():
        daemon.send_set(one, one.sample())
        result = daemon.result()
        assert result.report["reference"]["name"] == name
        assert_right(result, scope.unit)


def test_a_reference_of_another_region_does_not_serve(start_daemon, scope):
    daemon = start_daemon(scope.settings())
    daemon.send_reference(scope, origin_x_px=0, origin_y_px=64)
    daemon.send_set(scope, scope.sample(), origin_x_px=0, origin_y_px=128)
    assert "region starts at (0, 128)" in daemon.event("no_reference")["message"]


def test_a_reference_without_stripes_is_refused_and_the_old_one_stays(start_daemon, scope):
    daemon = start_daemon(scope.settings())
    daemon.send_reference(scope, reference_name="good")
    daemon.send_set(scope, scope.but(depth=0).reference(), "reference")
    assert "no stripes" in daemon.event("reference_refused")["message"]
    assert reference_in_use(daemon, scope) == "good"
    assert daemon.counts(9)["dropped"] == 3


@pytest.mark.parametrize("pattern_known_to", ["daemon", "command"])
def test_import_and_replay_equal_reconstruct(start_daemon, omt, save, reconstruct, scope, pattern_known_to):
    pattern = {key: value for key, value in scope.settings().items() if key.startswith("pattern.")}
    rest = {key: value for key, value in scope.settings().items() if key not in pattern}
    daemon = start_daemon(rest | (pattern if pattern_known_to == "daemon" else {}))
    flags = daemon.flags + flags_for(pattern if pattern_known_to == "command" else {})
    sample, reference = scope.sample(sets=2), scope.reference(sets=3)
    made = json.loads(omt("reference", "import", save(reference), "--name", "film", "--json", *flags).stdout)
    assert (made["name"], made["sets"]) == ("film", 3)
    assert "already" in omt("reference", "import", save(reference), "--name", "film", *flags, status=1).stderr
    assert "no stripes" in omt("reference", "import", save(reference * 0), *flags, status=1).stderr
    omt("replay", save(sample), "--rate", 200, *flags)
    for planes in reconstruct(scope, sample, reference).series["D"]:
        np.testing.assert_allclose(daemon.result()["D"], planes, rtol=1e-5)


def test_a_reference_is_captured_from_sample_frames(start_daemon, omt, scope):
    daemon = start_daemon(scope.settings())
    with ThreadPoolExecutor() as pool:
        capture = pool.submit(
            omt, "reference", "capture", "--name=live", "--sets", 2, "--json", *daemon.flags
        )
        wait_for(lambda: daemon.send_set(scope, scope.reference()) or capture.done())
    assert json.loads(capture.result().stdout)["sets"] == 2
    daemon.counts(daemon.frames_sent)
    daemon.maps = daemon.subscribe(b"maps")
    daemon.send_set(scope, scope.sample())
    assert_right(daemon.result(), scope.unit)


def test_a_capture_that_timed_out_does_not_take_a_later_sample(start_daemon, omt, scope):
    daemon = start_daemon(scope.settings())
    daemon.send_reference(scope, reference_name="film")
    assert "no frames came" in omt("reference", "capture", "--timeout-s=0.2", *daemon.flags, status=1).stderr
    assert reference_in_use(daemon, scope) == "film"


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data[: len(data) // 2], "cut short|missing"),
        (lambda data: data[:50000] + b"\x55" * 4 + data[50004:], "pixels fail their checksum"),
        (lambda data: data.replace(b'"sets": 1', b'"sets": 7'), "description fails its checksum"),
        (lambda data: data.replace(b'"version": 1', b'"version": 2'), "upgrade omt"),
    ],
)
def test_a_damaged_or_newer_reference_is_never_used(start_daemon, scope, tmp_path, spoil, cause):
    daemon = start_daemon(scope.settings())
    daemon.send_reference(scope, reference_name="film")
    daemon.kill()
    path = tmp_path / "state/references/film.tif"
    path.write_bytes(spoil(path.read_bytes()))
    daemon = start_daemon(scope.settings())
    daemon.send_set(scope, scope.sample())
    told = daemon.event("no_reference")["message"] + str(daemon.ask("reference_list")["unreadable"])
    assert any(part in told for part in cause.split("|"))
    assert daemon.ask("reference_remove", name="film")["ok"] and not path.exists()


def test_a_stored_reference_holds_the_raw_frames(start_daemon, scope, tmp_path):
    daemon, frames = start_daemon(scope.settings()), scope.reference()
    daemon.send_set(scope, frames, "reference", reference_name="film")
    daemon.event("reference_stored")
    assert np.array_equal(tifffile.imread(tmp_path / "state/references/film.tif"), frames)


def test_the_state_folder_of_format_1_opens(start_daemon, tmp_path):
    """It holds `chosen` (depth 0.8) and the later `newer` (0.4), and a dark frame for the offset of 120."""
    shutil.copytree(FIXTURES / "state-1", tmp_path / "state")
    scope = Microscope(shape=(48, 64), electrons=4000, extra={"camera.offset_adu": None})
    daemon = start_daemon(scope.settings())
    daemon.send_set(scope, scope.sample())
    result = daemon.result()
    assert (result.report["reference"]["name"], result.report["reference"]["dark_frames"]) == ("chosen", 4)
    assert result.summary["D_mean"] == pytest.approx(scope.unit, rel=0.01)


def test_dark_frames_give_the_offset_until_they_are_forgotten(start_daemon, omt, save, scope):
    scope = scope.but(offset_adu=900, extra={"camera.offset_adu": None})
    daemon = start_daemon(scope.settings())
    daemon.send_reference(scope)
    omt("replay", save(scope.digitise(np.zeros((10, *scope.shape)))), "--role", "dark", *daemon.flags)
    assert "10 dark frames" in daemon.event("dark_stored")["message"]
    daemon.kill()
    daemon = start_daemon(scope.settings())
    daemon.send_set(scope, scope.sample())
    assert_right(daemon.result(), scope.unit)
    omt("reference", "remove-dark", *daemon.flags)
    daemon.send_set(scope, scope.sample())
    assert "offset_unset" in daemon.result().warnings


def test_dark_frames_with_light_in_them_are_refused(start_daemon, scope):
    daemon = start_daemon(scope.settings())
    daemon.send(scope.sample()[0], {"role": "dark", "reference_frames": 1})
    assert "close the shutter" in daemon.event("dark_refused")["message"]


def send_dark(daemon, scope):
    for frame in scope.digitise(np.zeros((4, *scope.shape))):
        daemon.send(frame, {"role": "dark", "reference_frames": 4})
    daemon.event("dark_stored")


def test_after_a_change_of_the_offset_neither_old_dark_frames_nor_an_old_reference_serve(start_daemon, scope):
    daemon = start_daemon(scope.settings())
    send_dark(daemon, scope)
    daemon.send_reference(scope)
    daemon.stop()
    scope = scope.but(offset_adu=400)
    daemon = start_daemon(scope.settings())
    daemon.send_set(scope, scope.reference(), "reference")
    assert "remove-dark" in daemon.event("reference_refused")["message"]
    daemon.send_set(scope, scope.sample())
    assert "remove-dark" in daemon.event("no_reference")["message"]
    send_dark(daemon, scope)
    daemon.send_set(scope, scope.sample())
    assert "take or import it again" in daemon.event("no_reference")["message"]
    daemon.send_reference(scope)
    daemon.send_set(scope, scope.sample())
    assert_right(result := daemon.result(), scope.unit)
    assert "offset_differs" not in result.warnings


def test_dark_frames_a_little_off_the_setting_are_used_with_a_warning(start_daemon, scope):
    daemon = start_daemon(scope.settings() | {"camera.offset_adu": scope.offset_adu + 20})
    send_dark(daemon, scope)
    daemon.send_reference(scope)
    daemon.send_set(scope, scope.sample())
    assert_right(result := daemon.result(), scope.unit)
    assert "offset_differs" in result.warnings


def test_an_offset_file_does_not_serve_a_reference_of_another_offset(start_daemon, save, scope):
    daemon = start_daemon(scope.settings())
    daemon.send_reference(scope)
    daemon.stop()
    scope = scope.but(offset_adu=400)
    offsets = {"camera.offset_adu": None, "camera.offset_file": save(np.full(scope.shape, 400, "f4"))}
    daemon = start_daemon(scope.but(extra=offsets).settings())
    daemon.send_set(scope, scope.sample())
    assert "take or import it again" in daemon.event("no_reference")["message"]


def test_an_offset_file_far_from_the_setting_is_refused(reconstruct, save, scope):
    file = save(np.full(scope.shape, 400, "f4"))
    assert "correct or unset" in reconstruct(
        scope, None, None, "--set", f"camera.offset_file={file}", refused=True
    )
