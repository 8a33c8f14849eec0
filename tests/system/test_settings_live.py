"""Settings change while the daemon runs: between sets, and all or nothing."""

import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tifffile
import zmq
from live import wait_for
from microscope import Microscope, flags_for
from results import Flag, assert_right


@pytest.fixture
def scope():
    return Microscope(shape=(160, 200))


@pytest.fixture
def daemon(start_daemon, scope):
    started = start_daemon(scope.settings())
    started.send_reference(scope)
    return started


def write_settings(path, settings):
    lines = [f"[{key.split('.')[0]}]\n{key.split('.')[1]} = {value}" for key, value in settings.items()]
    path.write_text("\n".join(lines) + "\n")


def next_result(daemon, scope):
    daemon.send_set(scope, scope.sample())
    return daemon.result()


def test_a_change_takes_effect_and_the_counters_carry_on(daemon, omt, scope):
    before = next_result(daemon, scope)
    changes = f"tracer.tau_s={scope.tau_s / 2}", "analysis.window_px=12", "analysis.step_px = 12"
    assert omt("set", *changes, *daemon.flags).stdout == "in force\n"
    daemon.event("settings_changed")
    after = next_result(daemon, scope)
    assert_right(after, 2 * scope.unit)
    assert after["D"].shape == (14, 17) and after.report["settings"]["analysis"]["window_px"] == 12
    assert after.report["sequence"] == before.report["sequence"] + 1
    assert daemon.counts(9)["processed"] == 9


def test_a_set_under_way_ends_with_the_old_settings(daemon, scope):
    frames, headers = scope.sample(), daemon.headers(scope)
    daemon.send(frames[0], headers[0])
    wait_for(lambda: daemon.ask("status")["frames"]["received"] == 4)
    assert daemon.ask("set", settings={"tracer.tau_s": [scope.tau_s / 2]})["change_pending"]
    assert not daemon.ask("set", settings={"analysis.window_px": -1})["ok"]
    assert daemon.ask("set", settings={"analysis": {"step_px": 10}})["settings"]["analysis"]["step_px"] == 8
    for index in 1, 2:
        daemon.send(frames[index], headers[index])
    assert_right(daemon.result(), scope.unit)
    after = next_result(daemon, scope)
    assert_right(after, 2 * scope.unit)
    assert after.report["grid"]["step_px"] == 10 and not daemon.ask("status")["change_pending"]


def test_sets_that_await_their_average_are_not_mixed_with_later_ones(daemon, scope):
    assert daemon.ask("set", settings={"analysis.combine_sets": 4})["ok"]
    for _ in range(2):
        daemon.send_set(scope, scope.sample())
    wait_for(lambda: daemon.ask("status")["frames"]["received"] == 9)
    assert daemon.ask("set", settings={"analysis.combine_sets": None})["ok"]
    assert daemon.result().summary["sets_combined"] == 2
    assert next_result(daemon, scope).summary["sets_combined"] == 1


def test_a_change_does_not_wait_for_ever_on_overlapping_senders(start_daemon, scope):
    daemon = start_daemon(scope.settings() | {"network.set_timeout_s": 1})
    daemon.send_reference(scope)
    senders, frames = (daemon.sender, daemon.socket(zmq.PUSH, "frames")), scope.sample()
    sent = [0, 0]

    def send_from(which):
        daemon.send(frames[sent[which] % 3], {"frame": sent[which]}, senders[which])
        sent[which] += 1
        wait_for(lambda: daemon.ask("status")["frames"]["received"] == 3 + sum(sent))

    def go_on():
        for which in 0, 1:
            send_from(which)
        return not daemon.ask("status")["change_pending"]

    send_from(0)
    assert daemon.ask("set", settings={"analysis.step_px": 10})["change_pending"]
    wait_for(go_on)
    assert daemon.ask("status")["settings"]["analysis"]["step_px"] == 10


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("analysis.windw_px=9", "did you mean 'analysis.window_px'"),
        ("tracer.tau_s=", "tracer.tau_s"),
        ("analysis.combine_sets=all", "never give a live result"),
        ("analysis.errors=measured", "needs repeated sets"),
        ("network.maps=ipc://other", "restart"),
        ("access.unprotected=all", "restart"),
        ("analysis.mask_file=mask.tif", "a client cannot change analysis.mask_file"),
        ("storage.recording_dir=elsewhere", "a client cannot change storage.recording_dir"),
    ],
)
def test_one_bad_change_leaves_all_the_old_settings(daemon, omt, scope, change, cause):
    before = daemon.ask("status")["settings"]
    told = omt("set", "camera.offset_adu=0", change, *daemon.flags, status=1).stderr
    assert cause in told and "nothing was changed" in told
    assert daemon.ask("set", settings={})["settings"] == before
    assert_right(next_result(daemon, scope), scope.unit)


def test_a_window_that_the_reference_in_use_cannot_serve_is_refused(start_daemon, scope):
    scope = scope.but(phases_rad=(0,))
    daemon = start_daemon(scope.settings())
    daemon.send_reference(scope)
    assert "the window is too small" in daemon.ask("set", settings={"analysis.window_px": 0.5})["error"]
    assert_right(next_result(daemon, scope), scope.unit, bias=0.02)


def test_malformed_changes_are_refused(daemon, omt):
    for settings in (
        None,
        [1],
        {"analysis.step_px": True},
        {"analysis.regions": "a\0b"},
        {"tracer.tau_s": [[1]]},
    ):
        assert not daemon.ask("set", settings=settings)["ok"]
    assert "--simulate" in daemon.ask("scene", name="cell")["error"]
    assert "section.key=value" in omt("set", "window", *daemon.flags, status=2).stderr


def test_changes_from_many_clients_all_count(daemon):
    changes = {"camera.read_noise_e": 3, "camera.saturation_adu": 60000, "analysis.threads": 3}
    changes |= {"analysis.step_px": 9, "analysis.models": "off", "camera.hot_pixels": "keep"}
    with ThreadPoolExecutor(len(changes)) as pool:
        assert all(pool.map(lambda key: daemon.ask("set", settings={key: changes[key]})["ok"], changes))
    settings = daemon.ask("status")["settings"]
    assert {key: settings[key.split(".")[0]][key.split(".")[1]] for key in changes} == changes


def test_sighup_reads_the_files_again(start_daemon, scope, tmp_path):
    path = tmp_path / "rig.ini"
    write_settings(path, scope.settings())
    daemon = start_daemon({}, "--config", path)
    daemon.send_reference(scope)

    path.write_text(path.read_text() + "[tracer]\ntau = 1\n")
    daemon.process.send_signal(signal.SIGHUP)
    assert "unknown setting 'tracer.tau'" in daemon.event("settings_refused")["message"]
    assert "nothing was changed" in daemon.log()
    assert_right(next_result(daemon, scope), scope.unit)

    assert daemon.ask("set", settings={"camera.offset_adu": 0})["ok"]
    daemon.event("settings_changed")
    mask = np.ones(scope.shape, np.uint8)
    mask[:, 100:] = 0
    tifffile.imwrite(tmp_path / "mask.tif", mask)
    write_settings(
        path, scope.settings() | {"tracer.tau_s": 2 * scope.tau_s, "analysis.mask_file": "mask.tif"}
    )
    daemon.process.send_signal(signal.SIGHUP)
    daemon.event("settings_changed")
    result = next_result(daemon, scope)
    assert result.summary["D_median"] == pytest.approx(scope.unit / 2, rel=0.01)
    assert result.flagged(Flag.MASKED)[:, -5:].all()


def test_the_simulated_scene_can_be_switched_again_and_again(start_daemon):
    settings = {"simulate.width_px": 128, "simulate.height_px": 128, "simulate.rate_fps": 200}
    daemon = start_daemon(settings, "--simulate", "cell")
    assert "uniform" in daemon.ask("scene", name="nowhere")["error"]
    for d in range(1, 19):  # more than the references that a simulation can hold
        assert daemon.ask("set", settings={"simulate.diffusion_um2_per_s": 2 * d})["ok"]
        daemon.skip_to_event("settings_changed")
        daemon.skip_to_event("reference_stored")
    assert daemon.ask("scene", name="uniform")["ok"]
    result = wait_for(lambda: (r := daemon.result()) and np.all(r["D_true"] == 36) and r)
    assert result.summary["D_median"] == pytest.approx(36, rel=0.03)
    assert daemon.ask("status")["scene"] == "uniform"


def test_check_judges_a_file_beside_the_running_daemon(daemon, omt, scope, tmp_path):
    path = tmp_path / "rig.ini"
    in_use = daemon.endpoints | {"storage.state_dir": tmp_path / "state"}
    write_settings(path, scope.settings() | in_use)
    assert "valid" in omt("--check", "--config", path, program="omtd").stdout
    for change, cause in (
        ({"tracer.tau_s": ""}, "tracer.tau_s"),
        ({"analysis.mask_file": tmp_path / "absent.tif"}, "absent.tif"),
        ({"network.maps": "5741"}, "network.maps"),
        ({"analysis.combine_sets": "all"}, "live result"),
    ):
        assert cause in omt("--check", "--config", path, *flags_for(change), program="omtd", status=1).stderr
