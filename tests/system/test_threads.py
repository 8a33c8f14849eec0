"""Everything that can be asked of the daemon at once. It is above all work for ThreadSanitizer."""

import itertools
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
import zmq
from live import wait_for
from microscope import Microscope
from test_http import FREE_PORT, Socket, get

ROUNDS = 4
SCOPE = Microscope(shape=(72, 96), angles_deg=(10.0, 70.0, 130.0))
SETTINGS = FREE_PORT | {"analysis.threads": 3, "analysis.regions": "left(0, 0, 48, 72)"}


def insist(daemon, command, **keys):
    """A request may be refused while another is under way, but not for ever."""
    return wait_for(lambda: (reply := daemon.ask(command, **keys))["ok"] and reply)


def change_settings(daemon, turn):
    changes = {"analysis.window_px": 8 + turn % 3, "analysis.combine_sets": 1 + turn % 2}
    insist(daemon, "set", settings=changes)
    subscribe(daemon, turn)
    if turn % 3 == 2:
        daemon.process.send_signal(signal.SIGHUP)


def manage_references(daemon, turn):
    names = [reference["name"] for reference in insist(daemon, "reference_list")["references"]]
    insist(daemon, "reference_use", name=names[0])
    for name in names[1:]:
        insist(daemon, "reference_remove", name=name)
    daemon.ask("dark_remove")
    subscribe(daemon, turn)


def record(daemon, turn):
    insist(daemon, "record_start", name=f"run{turn}")
    subscribe(daemon, turn)
    insist(daemon, "record_stop")


def monitor(daemon, turn):
    with daemon.socket(zmq.REQ, "control") as control:
        for _ in range(20):
            control.send_json({"command": "status"})
            assert control.recv_json()["ok"]


def subscribe(daemon, turn):
    with daemon.subscribe(b"maps") as peer:
        while peer.recv_multipart()[0] != b"maps":
            pass


def browse(daemon, turn):
    with closing(Socket(daemon)) as page:
        page.ask("result", maps=["D"])
        for kind in "frame", "tiff", "status":
            page.ask(kind)
        page.ask("ask", request={"command": "reference_list"})
    assert get(daemon, "/metrics").status == 200


def use_all_at_once(daemon, feed, *jobs):
    """Repeats each job on a thread of its own, and `feed` here, until all have had their rounds."""
    turns = dict.fromkeys(jobs, 0)

    def repeat(job):
        while min(turns.values()) < ROUNDS:
            try:
                job(daemon, turns[job])
            except Exception:
                turns.update(dict.fromkeys(jobs, ROUNDS))
                raise
            turns[job] += 1

    with ThreadPoolExecutor(len(jobs)) as pool:
        running = [pool.submit(repeat, job) for job in jobs]
        for turn in itertools.takewhile(lambda _: not all(r.done() for r in running), itertools.count()):
            feed(turn)
    for each in running:
        each.result()


def test_frames_from_the_network_stay_right_while_all_else_goes_on(start_daemon):
    daemon = start_daemon(SCOPE.settings() | SETTINGS)
    daemon.send_reference(SCOPE)

    def feed(turn):
        if turn % 3 == 2:
            daemon.send_set(SCOPE, SCOPE.reference(), "reference", reference_name=f"film{turn}")
            daemon.send(np.full(SCOPE.shape, SCOPE.offset_adu, "u2"), {"role": "dark", "reference_frames": 1})
            daemon.sender.send_multipart([b"no header", b""])
        for _ in range(2):
            daemon.send_set(SCOPE, SCOPE.sample())
        while daemon.maps.poll(100):
            medians.append(np.median(daemon.result()["D"]))

    medians = []
    use_all_at_once(daemon, feed, change_settings, manage_references, record, monitor, browse)
    assert medians and medians == pytest.approx([SCOPE.unit] * len(medians), rel=0.03)


def test_the_simulated_camera_goes_on_while_all_else_does(start_daemon):
    size = {"simulate.width_px": 96, "simulate.height_px": 96, "simulate.rate_fps": 200}
    daemon = start_daemon(SETTINGS | size, "--simulate", "uniform")

    def switch_scene(daemon, turn):
        insist(daemon, "scene", name=("gradient", "uniform")[turn % 2])
        subscribe(daemon, turn)

    def drain(turn):
        return daemon.maps.poll(100) and daemon.result()

    use_all_at_once(daemon, drain, switch_scene, record, monitor, browse)
    assert np.isfinite(daemon.result()["D"]).any()
