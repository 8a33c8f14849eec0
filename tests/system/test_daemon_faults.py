"""Peers that die, streams out of order and failing disks: the counters add up, and no map is wrong."""

import collections
import os
import re
import signal
import subprocess
import sys

import numpy as np
import pytest
import zmq
from live import wait_for
from microscope import Microscope
from results import assert_right

DOOMED_PEER = """
import sys, zmq
peer = zmq.Context().socket(getattr(zmq, sys.argv[1]))
peer.connect(sys.argv[2])
if sys.argv[1] == "SUB":
    peer.subscribe(b"")
    peer.recv_multipart()
for header, path in zip(sys.argv[3::2], sys.argv[4::2]):
    peer.send_multipart([header.encode(), open(path, "rb").read()])
print(flush=True)
sys.stdin.read()
"""


@pytest.fixture
def scope():
    return Microscope(shape=(160, 200), angles_deg=(10, 100))


@pytest.fixture
def daemon(start_daemon, scope):
    started = start_daemon(scope.settings())
    started.send_reference(scope)
    return started


def send_numbered(daemon, frames, numbers):
    for number in numbers:
        daemon.send(frames[number % len(frames)], {"frame": number})


def start_peer(*arguments):
    peer = subprocess.Popen(
        [sys.executable, "-c", DOOMED_PEER, *arguments], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    peer.stdout.readline()
    return peer


def kill(peer):
    peer.kill()
    peer.communicate()


@pytest.mark.parametrize("numbered", [True, False])
def test_a_sender_dies_mid_set_and_another_starts(start_daemon, scope, tmp_path, numbered):
    daemon = start_daemon(scope.settings() | {"network.set_timeout_s": 2})
    daemon.send_reference(scope)
    messages = []
    for index, pixels in enumerate(scope.sample(5 * scope.unit)[:4]):
        pixels.tofile(tmp_path / f"{index}.raw")
        number = f', "frame": {index}' if numbered else ""
        messages += [f'{{"shape": [160, 200], "type": "uint16"{number}}}', tmp_path / f"{index}.raw"]
    peer = start_peer("PUSH", daemon.endpoints["network.frames"], *messages)
    wait_for(lambda: daemon.ask("status")["frames"]["received"] == 10)
    kill(peer)
    daemon.ask("status")
    successor = daemon.socket(zmq.PUSH, "frames")
    for index, pixels in enumerate(scope.sample()):
        daemon.send(pixels, {"frame": index} if numbered else {}, successor)
    assert_right(daemon.result(), scope.unit)
    assert "only 4 of its 6 frames" in daemon.event("incomplete_set")["message"]
    counts = daemon.counts(16)
    assert (counts["processed"], counts["dropped"], counts["missing"]) == (12, 4, 2)


def test_a_subscriber_dies_and_another_starts(daemon, scope):
    peer = start_peer("SUB", daemon.endpoints["network.maps"])
    daemon.send_set(scope, scope.sample())
    kill(peer)
    assert daemon.result().report["sequence"] == 0
    daemon.maps = daemon.subscribe(b"maps")
    daemon.send_set(scope, scope.sample())
    assert_right(daemon.result(), scope.unit)


def test_the_daemon_dies_mid_set_and_its_peers_carry_on(daemon, start_daemon, scope):
    frames = scope.sample(sets=2)
    send_numbered(daemon, frames, range(2))
    wait_for(lambda: daemon.ask("status")["frames"]["received"] == 8)
    daemon.maps.subscribe(b"status")
    daemon.kill()
    successor = start_daemon(scope.settings() | daemon.endpoints)
    while b'"received":0' not in daemon.maps.recv_multipart()[-1]:
        pass
    daemon.maps.unsubscribe(b"status")
    send_numbered(daemon, frames, range(2, 12))
    assert "only 4 of its 6 frames" in successor.event("incomplete_set")["message"]
    assert_right(successor.result(), scope.unit)
    while daemon.maps.recv_multipart()[0] != b"maps":
        pass
    assert successor.counts(10)["processed"] == 6


@pytest.mark.parametrize("again", [(0, 0), (0, 3), (5, 5), (2, 5), (4, 7), (6, 8), (6, 13)], ids=str)
def test_a_frame_that_comes_again_costs_nothing_else(daemon, scope, again):
    number, after = again
    send_numbered(daemon, scope.sample(sets=3), [*range(after + 1), number, *range(after + 1, 18)])
    for _ in range(3):
        assert_right(daemon.result(), scope.unit)
    counts = daemon.counts(25)
    assert (counts["dropped"], counts["missing"], daemon.ask("status")["dropped"]["duplicate"]) == (1, 0, 1)


def test_a_single_frame_set_that_comes_again_is_not_averaged_twice(start_daemon):
    scope = Microscope(shape=(160, 200), phases_rad=(0,))
    daemon = start_daemon(scope.settings())
    daemon.send_reference(scope)
    send_numbered(daemon, scope.sample(sets=3), [0, 1, 1, 2])
    assert daemon.counts(5)["dropped"] == 1 and daemon.ask("status")["results"] == 3


def test_a_recording_played_twice_gives_its_results_twice(daemon, scope):
    send_numbered(daemon, scope.sample(sets=2), [*range(12), *range(12), *range(6), *range(6)])
    assert daemon.counts(42)["processed"] == 42


def test_sets_that_change_places_are_not_missing(daemon, scope):
    send_numbered(daemon, scope.sample(sets=4), [*range(6), *range(12, 18), *range(6, 12), *range(18, 24)])
    assert [daemon.result().report["set"] for _ in range(4)] == [0, 2, 1, 3]
    assert daemon.counts(30)["missing"] == 0
    daemon.event("missing")
    daemon.sender.send(b"the end")
    daemon.event("rejected")


def test_a_frame_that_is_later_than_the_next_set_loses_its_own_alone(daemon, scope):
    send_numbered(daemon, scope.sample(sets=2), [0, 1, 2, 3, 4, 6, 5, *range(7, 12)])
    assert daemon.result().report["set"] == 1
    counts = daemon.counts(18)
    assert (counts["dropped"], counts["missing"]) == (6, 0)


@pytest.mark.parametrize("first", [0, 1])
def test_a_counter_that_resets_mid_set_never_mixes_two_exposures(daemon, scope, first):
    send_numbered(daemon, scope.sample(5 * scope.unit), range(3))
    send_numbered(daemon, scope.sample(sets=2), range(first, 12))
    for _ in range(2 - first):
        assert_right(daemon.result(), scope.unit)
    assert daemon.counts(21 - first)["dropped"] == 3 + 5 * first


def test_a_counter_that_resets_while_the_pattern_goes_on_gives_no_map(daemon, scope):
    send_numbered(daemon, np.roll(scope.sample(), -2, axis=0), range(6))
    daemon.event("set_refused")
    assert daemon.counts(12)["dropped"] == 6


def test_the_frame_size_changes_mid_set_and_back(daemon, scope):
    small = scope.but(shape=(96, 120))
    daemon.send_reference(small)
    send_numbered(daemon, scope.sample(), range(3))
    send_numbered(daemon, small.sample(), range(3, 12))
    send_numbered(daemon, scope.sample(), range(12, 18))
    for shape in (12, 15), (20, 25):
        result = daemon.result()
        assert result["D"].shape == shape
        assert_right(result, scope.unit)
    assert daemon.counts(30)["dropped"] == 6


def test_control_answers_while_the_workers_cannot(start_daemon):
    scope = Microscope(shape=(400, 400), step_px=1, extra={"analysis.threads": 1})
    daemon = start_daemon(scope.settings())
    daemon.maps.close()
    daemon.send_reference(scope)
    frames = scope.sample()
    for _ in range(40):
        daemon.send_set(scope, frames)
    wait_for(lambda: daemon.ask("status")["frames"]["pending"] > 30)
    assert daemon.ask("reference_list")["ok"]
    assert daemon.ask("status")["frames"]["pending"] > 3
    daemon.kill()


def test_a_flood_of_one_fault_is_logged_briefly_and_hides_no_other(daemon, scope):
    for _ in range(500):
        daemon.sender.send(b"nonsense")
    daemon.send_set(scope, scope.sample(), pixel_size_um=1)
    daemon.skip_to_event("no_reference")
    assert daemon.log().count("was rejected") < 20 and "no reference matches" in daemon.log()


def test_sigkill_at_each_step_of_storing_leaves_the_old_reference_or_the_new(start_daemon, scope, tmp_path):
    daemon = start_daemon(scope.settings())
    daemon.send_reference(scope, reference_name="old")
    daemon.kill()
    folder, trace = tmp_path / "state/references", tmp_path / "trace"
    strace = ["strace", "-Dfqq", "-o", trace, "-P", folder, "-P", folder / ".draft"]
    strace += ["-e", "trace=write,pwrite64,fsync,renameat"]
    daemon = start_daemon(scope.settings(), wrapper=strace)
    daemon.send_reference(scope, reference_name="new")
    calls = collections.Counter(re.findall(r"^\d+ +(\w+)\(", trace.read_text(), re.MULTILINE))
    assert daemon.ask("reference_remove", name="new")["ok"]
    daemon.kill()

    outcomes = set()
    for call, when in sorted({(call, when) for call, n in calls.items() for when in (1, (n + 1) // 2, n)}):
        daemon = start_daemon(
            scope.settings(), wrapper=[*strace, "-e", f"inject={call}:signal=KILL:when={when}"]
        )
        daemon.send_set(scope, scope.reference(), "reference", reference_name="new")
        assert daemon.process.wait(30) == -signal.SIGKILL
        daemon.kill()
        daemon = start_daemon(scope.settings())
        daemon.send_set(scope, scope.sample())
        result = daemon.result()
        assert_right(result, scope.unit)
        assert not daemon.ask("reference_list")["unreadable"] and not (folder / ".draft").exists()
        outcomes.add(result.report["reference"]["name"])
        daemon.ask("reference_remove", name="new")
        daemon.kill()
    assert outcomes == {"old", "new"}


@pytest.mark.parametrize("disk", ["full", "read-only"])
def test_a_disk_that_takes_nothing_leaves_the_stored_reference_serving(start_daemon, scope, tmp_path, disk):
    daemon = start_daemon(scope.settings())
    daemon.send_reference(scope, reference_name="old")
    daemon.kill()
    folder = tmp_path / "state/references"
    if disk == "full":
        wrapper = ["prlimit", "--fsize=100000"]
    else:
        folder.chmod(0o555)
        wrapper = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    daemon = start_daemon(scope.settings(), wrapper=wrapper)
    daemon.send_set(scope, scope.reference(), "reference")
    assert str(folder) in daemon.event("reference_refused")["message"]
    daemon.send_set(scope, scope.sample())
    assert daemon.result().report["reference"]["name"] == "old"
    assert daemon.counts(12)["dropped"] == 6
    assert [path.name for path in folder.iterdir()] == ["old.tif"]
    folder.chmod(0o755)
