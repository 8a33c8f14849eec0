"""omt record against the real daemon. The files are read with tifffile."""

import json
import logging
import os
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile
from live import wait_for
from microscope import Microscope
from results import Result, assert_right

SCOPE = Microscope(angles_deg=(10.0, 70.0, 130.0))
SET = 9
FIXTURE = Path(__file__).parents[1] / "fixtures/recording-1"


@pytest.fixture(autouse=True)
def tifffile_never_complains(caplog):
    yield
    assert not [r for r in caplog.get_records("call") if r.levelno >= logging.WARNING]


def ready(start_daemon, settings=None, **keys):
    daemon = start_daemon(SCOPE.settings() | (settings or {}), **keys)
    daemon.send_reference(SCOPE, reference_name="film")
    return daemon


def start(daemon, **keys):
    reply = daemon.ask("record_start", **keys)
    assert reply["ok"], reply
    return Path(reply["recording"]["folder"])


def ended(daemon):
    return wait_for(lambda: not (r := daemon.ask("status")["recording"])["active"] and r)


def stop(daemon):
    daemon.ask("record_stop")
    return ended(daemon)


def injecting(call, fault):
    """A wrapper that makes a system call go wrong."""
    return ["strace", "-Dfqq", "-o", "/dev/null", "-e", f"trace={call}", "-e", f"inject={call}:{fault}"]


def pages(folder):
    found = []
    for path in sorted(folder.glob("*.tif")):
        with tifffile.TiffFile(path) as tif:
            found += [(json.loads(page.description), page.asarray()) for page in tif.pages]
    return found


def assert_same(folder, live):
    again = Result.read(folder)
    for name, series in again.series.items():
        np.testing.assert_array_equal(series, [result[name] for result in live], name)
    assert again.report["reference"] == live[0].report["reference"]


def test_a_recording_holds_all_that_was_sent_and_gives_the_live_numbers_again(start_daemon, omt, tmp_path):
    gain = np.random.default_rng(1).uniform(0.58, 0.62, SCOPE.shape).astype("f4")
    tifffile.imwrite(tmp_path / "gain; map.tif", gain)
    extra = {
        "storage.file_mib": 3,
        "camera.gain_file": tmp_path / "gain; map.tif",
        "analysis.combine_sets": 2,
    }
    daemon = ready(start_daemon, extra | {"analysis.regions": "a(0, 0, 90, 90); b(90, 0, 90, 90)"})
    for dark in SCOPE.digitise(np.zeros((3, *SCOPE.shape))):
        daemon.send(dark, {"role": "dark"})
    daemon.send_set(SCOPE, SCOPE.sample())  # the first of a group of two, which the recording cuts short
    wait_for(lambda: daemon.ask("status")["frames"]["received"] == 2 * SET + 3)
    folder = start(daemon, name="run")
    sent = SCOPE.sample(sets=5, anisotropy=0.3).reshape(5, SET, *SCOPE.shape)
    for number, frames in enumerate(sent):
        headers = daemon.headers(SCOPE)
        for index in np.roll(range(SET), number):
            daemon.send(frames[index], headers[index] | {"time_s": 100.0 + number})
    wait_for(lambda: daemon.ask("status")["recording"]["frames_written"] == 5 * SET)
    report = stop(daemon)
    live = [daemon.result() for _ in range(4)][1:]
    assert [result.summary["sets_combined"] for result in live] == [2, 2, 1]
    assert (report["results_written"], report["frames_lost"], report["error"]) == (3, 0, None)

    files = sorted((folder / "frames").iterdir())
    assert len(files) == 3 and all(path.stat().st_size <= 3 << 20 for path in files)
    np.testing.assert_array_equal(tifffile.imread(files[0]), np.concatenate(sent[:2]))
    headers, pixels = zip(*pages(folder / "frames"), strict=True)
    np.testing.assert_array_equal(pixels, np.concatenate(sent))
    assert [h["time_s"] for h in headers[::SET]] == [100, 101, 102, 103, 104]
    assert headers[4]["q_rad_per_um"] == list(SCOPE.wavevectors[1])
    assert json.loads(omt("inspect", folder, "--json").stdout)["pixel_size_um"] == pytest.approx(0.11)
    maps = pages(folder / "maps")
    np.testing.assert_array_equal([p for h, p in maps if h["name"] == "Dxy"], [r["Dxy"] for r in live])
    assert [h["report"]["summary"] for h, _ in maps if "report" in h] == [r.summary for r in live]

    daemon.stop()
    shutil.move(folder, tmp_path / "moved")
    shutil.rmtree(tmp_path / "state")
    (tmp_path / "gain; map.tif").unlink()
    omt("reconstruct", tmp_path / "moved", "--output", tmp_path / "again")
    assert_same(tmp_path / "again", live)
    assert Result.read(tmp_path / "again").summary["regions"] == live[0].summary["regions"]


def test_each_change_of_settings_or_reference_is_reconstructed_as_it_was(start_daemon, omt, tmp_path):
    daemon = start_daemon(SCOPE.settings())
    folder = start(daemon)
    daemon.send_set(SCOPE, SCOPE.sample())  # before any reference
    live = []
    for step in range(3):
        if step == 1:
            assert daemon.ask("set", settings={"analysis.step_px": 12})["ok"]
        else:
            daemon.send_set(SCOPE, SCOPE.reference(), "reference")
        daemon.send(SCOPE.sample()[0], daemon.headers(SCOPE)[0])
        daemon.send_set(SCOPE, SCOPE.sample())
        live.append(daemon.result())
    assert stop(daemon)["frames_written"] == 6 * SET + 3
    fates = [(h["role"], h["fate"]) for h, _ in pages(folder / "other")]
    assert fates.count(("sample", "incomplete_set")) == 3
    assert fates.count(("reference", "processed")) == 2 * SET
    told = omt("reconstruct", folder, "--output", tmp_path / "again").stderr
    assert "setup-1 is left out: its frames were recorded without a reference" in told
    for result, part in zip(live, sorted((tmp_path / "again").iterdir()), strict=True):
        assert_same(part, [result])


def test_a_pause_ends_a_group_of_sets_offline_as_it_did_live(start_daemon, omt, tmp_path):
    daemon = ready(start_daemon, {"analysis.combine_sets": 3, "network.set_timeout_s": 1})
    folder, live = start(daemon), []
    for sets in (1, 2):
        for frames in [SCOPE.sample() for _ in range(sets)]:
            daemon.send_set(SCOPE, frames)
        live.append(daemon.result())
    stop(daemon)
    omt("reconstruct", folder, "--output", tmp_path / "again")
    assert_same(tmp_path / "again", live)


def test_a_recording_can_be_replayed_and_analysed_anew(start_daemon, omt, save, tmp_path):
    daemon = ready(start_daemon)
    folder = start(daemon, sets=1, maps=False)
    for _ in range(2):
        daemon.send_set(SCOPE, SCOPE.sample())
    live, _ = daemon.result(), daemon.result()
    assert ended(daemon)["frames_written"] == SET and not (folder / "maps").exists()
    omt("replay", folder, *daemon.flags)
    np.testing.assert_array_equal(daemon.result()["D"], live["D"])
    other = ["--reference", save(SCOPE.reference()), "--set", f"tracer.tau_s={2 * SCOPE.tau_s}"]
    omt("reconstruct", folder, "--output", tmp_path / "again", *other)
    again = Result.read(tmp_path / "again")
    assert_right(again, SCOPE.unit / 2)
    assert again.report["reference"]["name"] != "film"


def test_the_command_records_a_simulation_until_ctrl_c(start_daemon, build, omt, tmp_path):
    daemon = start_daemon({"simulate.width_px": 160, "simulate.height_px": 128}, "--simulate", "cell")
    command = [build / "bin/omt", "record", "--json", *daemon.flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as recorder:
        wait_for(lambda: (daemon.ask("status")["recording"] or {}).get("results_written"))
        assert "under way" in omt("record", *daemon.flags, status=1).stderr
        recorder.send_signal(signal.SIGINT)
        report = json.loads(recorder.communicate(timeout=30)[0])
    assert recorder.returncode == 0 and not report["active"]
    omt("reconstruct", report["folder"], "--output", tmp_path / "again")
    again = Result.read(tmp_path / "again")
    recorded = [p for h, p in pages(Path(report["folder"]) / "maps") if h["name"] == "D"]
    assert len(recorded) == report["results_written"]
    np.testing.assert_array_equal(again.series["D"][0], recorded[0])

    omt("record", "--detach", "--name", "maps", "--only", "maps", *daemon.flags)
    assert "0 frames" in omt("record", "--stop", *daemon.flags).stdout
    assert "exists already" in omt("record", "--name", "maps", *daemon.flags, status=1).stderr


@pytest.mark.parametrize("name", ["../escape", "/tmp/escape", ".", "a/b", "a\0b", "x" * 65])
def test_a_name_never_leaves_the_recording_folder(start_daemon, tmp_path, name):
    daemon = start_daemon(SCOPE.settings())
    assert not daemon.ask("record_start", name=name)["ok"]
    assert [path.name for path in (tmp_path / "state").iterdir()] == ["references"]


def test_sigterm_writes_all_that_was_accepted(start_daemon):
    daemon = ready(start_daemon, {"analysis.combine_sets": 5})
    folder = start(daemon)
    daemon.send_set(SCOPE, SCOPE.sample())
    daemon.send(SCOPE.sample()[0], daemon.headers(SCOPE)[0])
    wait_for(lambda: daemon.ask("status")["frames"]["received"] == 2 * SET + 1)
    assert daemon.stop() == 0
    end = json.loads((folder / "recording.json").read_text())["end"]
    assert (end["frames_written"], end["results_written"]) == (SET + 1, 1)
    assert len(pages(folder / "frames")) == SET and len(pages(folder / "other")) == 1
    assert f"omtd: recording '{folder.name}' has" in daemon.log(), "its end is no warning"


def assert_usable(omt, folder, sent, least_frames, output):
    """The files hold whole sets from the start of what was sent, and no fewer than were reported."""
    pixels = [p for _, p in pages(folder / "frames")]
    assert len(pixels) >= max(least_frames, SET) and len(pixels) % SET == 0
    np.testing.assert_array_equal(pixels, sent[: len(pixels)])
    names = [h["name"] for h, _ in pages(folder / "maps")]
    assert names.count("D") == names.count("R_2_sigma")
    omt("reconstruct", folder, "--output", output)
    again = Result.read(output)
    assert len(again.series["D"]) == len(pixels) // SET and "recording_unfinished" in again.warnings


@pytest.mark.parametrize(
    "call, when",
    [
        ("pwrite64", 190),
        ("pwrite64", 191),
        ("pwrite64", 192),
        ("fdatasync", 5),
        ("fdatasync", 6),
        ("rename", 3),
    ],
)
def test_sigkill_while_writing_spoils_nothing(start_daemon, omt, tmp_path, call, when):
    wrapper = injecting(call, f"signal=KILL:when={when}")
    daemon = ready(start_daemon, {"storage.file_mib": 3}, wrapper=wrapper)
    daemon.killed = True
    folder, sent = start(daemon), SCOPE.sample(sets=6)
    daemon.send_set(SCOPE, sent[:SET])
    reported = wait_for(lambda: daemon.ask("status")["recording"]["frames_written"])
    for frames in sent[SET:].reshape(-1, SET, *SCOPE.shape):
        daemon.send_set(SCOPE, frames)
    assert daemon.process.wait(30) == -signal.SIGKILL
    assert_usable(omt, folder, sent, reported, tmp_path / "again")


def test_a_full_disk_ends_the_recording_and_not_the_service(start_daemon, omt, tmp_path):
    daemon = ready(start_daemon, wrapper=["prlimit", "--fsize=3500000"])
    folder, sent = start(daemon), SCOPE.sample(sets=4)
    for frames in sent.reshape(-1, SET, *SCOPE.shape):
        daemon.send_set(SCOPE, frames)
        assert_right(daemon.result(), SCOPE.unit)
    assert "000001.tif" in daemon.skip_to_event("recording_failed")["message"]
    report = ended(daemon)
    assert report["frames_written"] == 2 * SET and report["frames_lost"] >= SET
    assert (folder / "frames/000001.tif").stat().st_size < 2.1 * sent[:SET].nbytes
    assert_usable(omt, folder, sent, 2 * SET, tmp_path / "again")
    assert "cut off" in omt("record", "--stop", *daemon.flags, status=1).stderr
    assert start(daemon) != folder


@pytest.mark.parametrize("when_behind", ["wait", "drop"])
def test_a_slow_disk_is_reported_and_every_frame_accounted_for(start_daemon, omt, tmp_path, when_behind):
    slow = injecting("fdatasync", "delay_exit=150000")
    daemon = ready(start_daemon, {"storage.buffer_mib": 1, "network.when_behind": when_behind}, wrapper=slow)
    folder, frames = start(daemon, sets=6, maps=False), SCOPE.sample()
    for _ in range(6):
        daemon.send_set(SCOPE, frames)
    daemon.skip_to_event({"wait": "recording_slow", "drop": "recording_lost"}[when_behind])
    report = ended(daemon)
    assert report["frames_written"] == len(pages(folder / "frames")) == 6 * SET - report["frames_lost"]
    assert (report["frames_lost"] > 0) == (when_behind == "drop")
    told = omt("reconstruct", folder, "--output", tmp_path / "again").stderr
    assert (f"{report['frames_lost']} frames could not be recorded" in told) == (when_behind == "drop")
    daemon.kill()  # LeakSanitizer cannot work under strace


def test_a_camera_map_that_changed_on_disk_is_not_recorded_as_the_one_in_use(start_daemon, tmp_path):
    tifffile.imwrite(tmp_path / "gain.tif", np.full(SCOPE.shape, SCOPE.gain, "f4"))
    daemon = ready(start_daemon, {"camera.gain_file": tmp_path / "gain.tif"})
    tifffile.imwrite(tmp_path / "gain.tif", np.ones(SCOPE.shape, "f4"))
    start(daemon)
    daemon.send_set(SCOPE, SCOPE.sample())
    assert "SIGHUP" in ended(daemon)["error"]


def test_a_recording_of_version_1_opens(omt, tmp_path):
    """It holds two sets of the default Microscope, at 48 x 64 pixels, with dark frames and a mask."""
    omt("reconstruct", FIXTURE, "--output", tmp_path / "again")
    again = Result.read(tmp_path / "again")
    assert np.nanmedian(again.series["D"]) == pytest.approx(Microscope().unit, rel=0.02)
    recorded = [p for h, p in pages(FIXTURE / "maps") if h["name"] == "D"]
    np.testing.assert_allclose(again.series["D"], recorded, rtol=2e-3)
    assert again.report["reference"]["dark_frames"] == 4
    assert "recording_unfinished" not in again.warnings


def test_a_damaged_or_newer_recording_is_named_as_such(omt, tmp_path):
    folder = Path(shutil.copytree(FIXTURE, tmp_path / "copy"))
    frames, label = folder / "frames/000001.tif", folder / "recording.json"
    os.truncate(frames, frames.stat().st_size - 1000)
    assert "cut short" in omt("reconstruct", folder, "--output", tmp_path / "cut").stderr
    frames.write_bytes(frames.read_bytes().replace(b'"setup"', b'"sEtup"'))
    assert "damaged" in omt("reconstruct", folder, "--output", tmp_path / "no", status=1).stderr
    label.write_text(json.dumps(json.loads(label.read_text()) | {"version": 2}))
    assert "upgrade" in omt("reconstruct", folder, "--output", tmp_path / "no", status=1).stderr
