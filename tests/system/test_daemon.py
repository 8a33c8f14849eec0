"""The real daemon on loopback: frames in, maps out, and every frame accounted for."""

import json
import signal

import numpy as np
import pytest
import zmq
from live import wait_for
from microscope import Microscope, flags_for
from results import assert_right

NO_PATTERN = dict.fromkeys(["pattern.period_um", "pattern.angles_deg", "pattern.phases_rad"])


@pytest.fixture
def scope():
    return Microscope(shape=(160, 200), angles_deg=(10, 70, 130))


@pytest.fixture
def daemon(start_daemon, scope):
    """It knows the pattern from the headers alone, and has a reference."""
    started = start_daemon(scope.but(extra=NO_PATTERN).settings())
    started.send_reference(scope)
    return started


def test_live_maps_equal_offline_ones_and_come_in_order(start_daemon, reconstruct, scope):
    reference, samples = scope.reference(), scope.sample(sets=12)
    daemon = start_daemon(scope.but(extra=NO_PATTERN | {"analysis.threads": 4}).settings())
    summaries = daemon.subscribe(b"summary")
    daemon.send_set(scope, reference, "reference", reference_name="film")
    for n, frames in enumerate(np.split(samples, 12)):
        daemon.send_set(scope, frames, time_s=100.0 + n)
    offline = reconstruct(scope, samples, reference)
    for n in range(12):
        live = daemon.result()
        assert (live.report["sequence"], live.report["set"], live.report["time_s"]) == (n, n + 1, 100 + n)
        for name, planes in offline.series.items():
            np.testing.assert_allclose(live[name], planes[n], rtol=1e-4, atol=1e-3)
    assert live.report["reference"]["name"] == "film"
    assert live.report["settings"]["camera"]["pixel_size_um"] == scope.pixel_um
    topic, header = next(m for m in iter(summaries.recv_multipart, None) if m[0] == b"summary")
    assert json.loads(header)["summary"]["D_median"] == pytest.approx(scope.unit, rel=0.005)
    assert daemon.counts(117) == {"received": 117, "processed": 117} | dict.fromkeys(
        ["rejected", "dropped", "pending", "missing"], 0
    )


@pytest.mark.parametrize(
    "keys", [(), ("frame",), ("set_index",), ("frame", "q_rad_per_um"), ("set", "set_index")], ids=str
)
def test_the_settings_fill_what_headers_leave_out(start_daemon, scope, keys):
    daemon = start_daemon(scope.settings())
    for role, frames in (
        ("reference", scope.reference()),
        ("sample", scope.sample()),
        ("sample", scope.sample()),
    ):
        for pixels, header in zip(frames, daemon.headers(scope, role), strict=True):
            daemon.send(pixels, {key: header[key] for key in ("role", *keys)})
    for _ in range(2):
        assert_right(daemon.result(), scope.unit)


def test_an_undeclared_pattern_is_found_in_the_stream(start_daemon, scope):
    daemon = start_daemon(
        scope.but(extra=NO_PATTERN | {"pattern.directions": 3, "pattern.phases": 3}).settings()
    )
    for number, pixels in enumerate([*scope.reference(), *scope.sample()]):
        daemon.send(pixels, {"frame": number, "role": "reference" if number < 9 else "sample"})
    assert_right(daemon.result(), scope.unit)


@pytest.mark.parametrize("keys", [("frame",), ("set", "set_index"), ("set_index",)], ids=str)
@pytest.mark.parametrize("lost", [0, 4, 8])
def test_a_set_that_lost_a_frame_is_never_mixed_with_the_next(start_daemon, scope, keys, lost):
    daemon = start_daemon(scope.settings())
    daemon.send_reference(scope)
    for omega, skipped in (0.2, lost), (3, None):
        for index, (pixels, header) in enumerate(
            zip(scope.sample(omega * scope.unit), daemon.headers(scope), strict=True)
        ):
            if index != skipped:
                daemon.send(pixels, {key: header[key] for key in keys})
    assert_right(daemon.result(), 3 * scope.unit)
    assert "8 of its 9" in daemon.event("incomplete_set")["message"]
    counts = daemon.counts(26)
    assert (counts["processed"], counts["dropped"], counts["missing"]) == (18, 8, 1)


def test_whole_sets_that_never_came_are_counted(daemon, scope):
    daemon.send_set(scope, scope.sample())
    daemon.headers(scope), daemon.headers(scope)
    daemon.send_set(scope, scope.sample())
    assert [daemon.result().report["set"] for _ in range(2)] == [1, 4]
    assert daemon.counts(27)["missing"] == 18


def test_frames_of_a_set_may_come_in_any_order_or_twice(daemon, scope):
    frames, headers = scope.sample(), daemon.headers(scope)
    for index in 3, 1, 1, 0, 2, 8, 7, 6, 5, 4:
        daemon.send(frames[index], headers[index])
    assert_right(daemon.result(), scope.unit)
    daemon.event("duplicate")
    assert daemon.counts(19)["dropped"] == 1


def test_two_senders_do_not_share_sets(daemon, scope):
    other = daemon.socket(zmq.PUSH, "frames")
    sets = scope.sample(0.3 * scope.unit), scope.sample(3 * scope.unit), daemon.headers(scope)
    for index, (slow, fast, header) in enumerate(zip(*sets, strict=True)):
        daemon.send(slow, header)
        daemon.send(fast, header, other)
        wait_for(lambda n=11 + 2 * index: daemon.ask("status")["frames"]["received"] == n)
    assert sorted(daemon.result().summary["omega"] for _ in range(2)) == pytest.approx([0.3, 3], rel=0.01)


def test_an_incomplete_set_times_out(start_daemon, scope):
    daemon = start_daemon(scope.settings() | {"network.set_timeout_s": 0.2})
    daemon.send(scope.reference()[0], {"role": "reference"})
    assert "set_timeout_s" in daemon.event("incomplete_set")["message"]
    assert daemon.counts(1)["missing"] == 8


@pytest.mark.parametrize(
    ("change", "keys", "cause"),
    [
        ({"shape": (160, 180)}, {}, "frame size is 180 x 160, and the reference's 200 x 160"),
        ({"period_px": 8.0}, {}, "wavevector of 0.88 um at 10.00 degrees"),
        ({"angles_deg": (10, 70, 140)}, {}, "wavevector of 1.034 um at 140.00 degrees"),
        ({}, {"pixel_size_um": 0.2}, "pixel size is 0.2 um, and the reference's 0.11"),
    ],
    ids=str,
)
def test_a_sample_without_a_matching_reference_gets_an_event_and_no_map(daemon, scope, change, keys, cause):
    other = scope.but(**change)
    daemon.send_set(other, other.sample(), **keys)
    daemon.send_set(scope, scope.sample())
    assert cause in daemon.event("no_reference")["message"]
    assert daemon.result().report["set"] == 2
    assert daemon.counts(27)["dropped"] == 9


def test_a_sample_may_use_part_of_a_reference_with_other_steps_and_signs(daemon, scope):
    part = scope.but(angles_deg=(250,), phases_rad=(0.1, 1.7, 3.3, 4.9))
    daemon.send_set(part, part.sample())
    result = daemon.result()
    assert_right(result, scope.unit)
    assert not result.warnings


def test_a_set_that_shows_other_stripes_than_it_declares_is_refused(daemon, scope):
    daemon.send_set(scope, np.roll(scope.sample(), 1, axis=0))
    assert "lost a frame" in daemon.event("set_refused")["message"]
    assert daemon.counts(18)["dropped"] == 9


def test_malformed_messages_are_reported_and_the_stream_goes_on(daemon, scope):
    frames, headers = scope.sample(), daemon.headers(scope)
    pixels = frames[0].tobytes()

    def header(**keys):
        return json.dumps({"shape": scope.shape, "type": "uint16"} | keys).encode()

    mistakes = [
        ([pixels], "1 part"),
        ([header(), pixels, b"more"], "3 parts"),
        ([pixels, header()], "JSON"),
        ([b"\xff\xfe{", pixels], "JSON"),
        ([header(), pixels[2:]], "make 64000"),
        ([header(shape=[100000, 100000]), pixels], "limit"),
        ([header(phase_rad=float("nan")), pixels], "phase_rad"),
        ([header(set_index=2, set_size=2), pixels], "set_index"),
        ([header(set_index=0, set_size=5), pixels], "q_rad_per_um"),
        ([header(role="x\nomtd: forged"), pixels], "role"),
        ([header(reference_name="../up"), pixels], "not a usable name"),
    ]
    for index in range(9):
        daemon.send(frames[index], headers[index] | {"temperature": float("nan"), "uid": 2**70})
        for message, cause in mistakes if index == 4 else []:
            daemon.sender.send_multipart(message)
            assert cause in daemon.event("rejected")["message"]
    assert_right(daemon.result(), scope.unit)
    assert daemon.counts(18 + len(mistakes))["rejected"] == len(mistakes)
    assert "\nomtd: forged" not in daemon.log()


def test_big_endian_pixels(daemon, scope):
    daemon.send_set(scope, scope.sample().byteswap(), endianness="big")
    assert_right(daemon.result(), scope.unit)


def test_bad_control_requests_get_an_answer(daemon):
    for parts in (
        [b""],
        [b"[]"],
        [b"{}", b"{}"],
        [b'{"command": "reboot"}'],
        [b'{"command": "reference_use"}'],
    ):
        with daemon.socket(zmq.REQ, "control") as control:
            control.send_multipart(parts)
            reply = control.recv_json()
            assert reply["ok"] is False and reply["error"]
    assert daemon.ask("status")["ok"]


def test_live_sets_can_be_combined(start_daemon, scope):
    daemon = start_daemon(scope.settings() | {"analysis.combine_sets": 3})
    daemon.send_reference(scope)
    for _ in range(6):
        daemon.send_set(scope, scope.sample())
    results = [daemon.result() for _ in range(2)]
    assert [(r.report["set"], r.summary["sets_combined"]) for r in results] == [(3, 3), (6, 3)]
    assert_right(results[1], scope.unit)


SLOW_MAPS = {"shape": (400, 400), "step_px": 1}
SLOW_SUMS = {"shape": (1024, 1024), "window_px": 2, "step_px": 32, "angles_deg": (10.0, 70.0, 130.0)}


@pytest.mark.parametrize(("slow", "sets"), [(SLOW_MAPS, 150), (SLOW_SUMS, 20)], ids=["maps", "sums"])
def test_whole_sets_are_dropped_when_fresh_results_are_preferred(start_daemon, slow, sets):
    extra = {"network.when_behind": "drop", "analysis.threads": 1, "analysis.instruction_set": "portable"}
    scope = Microscope(**slow, extra=extra)
    daemon = start_daemon(scope.settings())
    daemon.maps.close()
    daemon.send_reference(scope)
    frames = scope.sample()
    for _ in range(sets):
        daemon.send_set(scope, frames)
    sent = (1 + sets) * len(frames)
    counts, status = daemon.counts(sent), daemon.ask("status")
    assert counts["dropped"] == status["dropped"]["overload"] > 0
    assert counts["processed"] == len(frames) * (1 + status["results"]) == sent - counts["dropped"]


def test_a_combined_result_has_the_time_of_its_first_frame_and_the_number_of_its_last_set(
    start_daemon, scope
):
    daemon = start_daemon(scope.settings() | {"analysis.combine_sets": 3})
    daemon.send_reference(scope)
    for time_s in 10, 20, 30:
        daemon.send_set(scope, scope.sample(), time_s=time_s)
    report = daemon.result().report
    assert (report["time_s"], report["set"]) == (10, 3)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_stop_signal_finishes_what_was_accepted(daemon, scope, number):
    for _ in range(5):
        daemon.send_set(scope, scope.sample())
    wait_for(lambda: daemon.ask("status")["frames"]["received"] == 54)
    daemon.process.send_signal(number)
    assert [daemon.result().report["set"] for _ in range(5)] == [1, 2, 3, 4, 5]
    assert daemon.process.wait(30) == 0


def test_a_daemon_that_cannot_start_says_why(daemon, omt, scope, tmp_path):
    def failure(**changes):
        settings = {f"network.{name}": "tcp://127.0.0.1:*" for name in ("frames", "maps", "control")}
        settings |= (
            scope.settings() | {"network.http": "off", "storage.state_dir": tmp_path / "other"} | changes
        )
        return omt(*flags_for(settings), program="omtd", status=1).stderr

    for name, endpoint in daemon.endpoints.items():
        assert f"{name}: cannot listen" in failure(**{name: endpoint})
    assert "another omtd" in failure(**{"storage.state_dir": tmp_path / "state"})
    assert "storage.state_dir" in failure(**{"storage.state_dir": daemon.log_path / "x"})
    assert "tracer.tau_s" in failure(**{"tracer.tau_s": ""})


@pytest.mark.parametrize(
    ("scene", "tolerance"), [("uniform", 0.005), ("gradient", 0.01), ("tensor", 0.015), ("cell", 0.02)]
)
def test_the_simulated_camera_gives_its_own_truth_back(start_daemon, tmp_path, scene, tolerance):
    daemon = start_daemon({"simulate.rate_fps": 100}, "--simulate", scene)
    result = daemon.result()
    assert np.median(abs(result["D"] / result["D_true"] - 1)) < tolerance
    assert result.summary["D_median"] == pytest.approx(result.summary["D_true_median"], rel=tolerance)
    assert not (tmp_path / "state").exists()


def test_a_stalled_subscriber_costs_the_others_nothing(start_daemon):
    scope = Microscope(shape=(96, 96), window_px=4, step_px=1)
    daemon = start_daemon(scope.settings())
    stalled = daemon.context.socket(zmq.SUB)
    stalled.rcvhwm, stalled.rcvbuf = 1, 4096
    stalled.connect(daemon.endpoints["network.maps"])
    stalled.subscribe(b"")
    stalled.recv_multipart()
    daemon.send_reference(scope)
    frames = scope.sample()
    for _ in range(300):
        daemon.send_set(scope, frames)
    assert [daemon.result().report["sequence"] for _ in range(300)] == list(range(300))


def test_a_burst_of_events_arrives_whole(daemon):
    for _ in range(900):
        daemon.sender.send(b"")
    for _ in range(900):
        daemon.event("rejected")


def test_subscribers_may_come_and_go_while_the_results_change_size(start_daemon):
    scopes = [Microscope(shape=(side, side), step_px=2) for side in (64, 200)]
    daemon = start_daemon(scopes[0].settings())
    for scope in scopes:
        daemon.send_reference(scope)
    for scope in scopes * 20:
        visitor = daemon.subscribe(b"maps")
        daemon.send_set(scope, scope.sample())
        visitor.close()
        assert daemon.result()["D"].shape[0] == scope.shape[0] // 2
