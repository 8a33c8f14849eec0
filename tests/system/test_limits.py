"""Input up to each stated limit works. Past it, the refusal is clear and takes next to no memory or work."""

import json
import os

import numpy as np
import pytest
import zmq
from microscope import Microscope, equal_steps
from results import assert_right


@pytest.fixture
def scope():
    return Microscope(shape=(96, 120))


@pytest.fixture
def daemon(start_daemon, scope):
    started = start_daemon(scope.settings())
    started.send_reference(scope)
    return started


def nested(depth):
    return b', "own": ' + b"[" * depth + b"]" * depth


def header(scope, extra=b"", **keys):
    return json.dumps({"shape": scope.shape, "type": "uint16"} | keys).encode()[:-1] + extra + b"}"


def test_what_is_past_a_limit_is_refused_cheaply(daemon, scope):
    pixels, wide = scope.sample()[0].tobytes(), np.zeros((1024, 2048), np.uint16)
    stated = {"role": "reference", "q_rad_per_um": [1, 0], "phase_rad": 0, "set_index": 0}
    before = daemon.usage()
    for message, cause in (
        ([header(scope, shape=[1, 16385]), bytes(2 * 16385)], "16384"),
        ([header(scope, shape=[16384, 16384], type="float32"), pixels], "512"),
        ([header(scope, padding="x" * (256 << 10)), pixels], "262144"),
        ([header(scope, nested(100000)), pixels], "depth"),
        ([header(scope, nested(2048)), pixels], "depth"),
        ([header(scope, set_size=1025, **stated), pixels], "1024"),
        ([header(scope, set_size=2**40, **stated), pixels], "1024"),
        ([header(scope), *[b""] * 10000], "10001 parts"),
    ):
        daemon.sender.send_multipart(message)
        assert cause in daemon.event("rejected")["message"]
    daemon.send(wide, stated | {"set_size": 1024})
    daemon.send_set(scope, scope.sample())
    assert "past the limit of 4096" in daemon.event("set_refused")["message"]
    assert_right(daemon.result(), scope.unit)
    with daemon.socket(zmq.REQ, "control") as control:
        control.send(b'{"command": "status"' + b" " * (256 << 10) + b"}")
        assert "262144" in control.recv_json()["error"]
    after = daemon.usage()
    assert after.peak_mib - before.peak_mib < 64 and after.processor_s - before.processor_s < 5


def test_a_header_may_reach_its_limits(daemon, scope):
    for index, pixels in enumerate(scope.sample()):
        daemon.sender.send_multipart([header(scope, nested(2047), frame=index).rjust(256 << 10), pixels])
    assert_right(daemon.result(), scope.unit)


def test_a_set_may_have_64_wavevectors_and_1024_frames_but_no_65th(start_daemon, scope):
    full = scope.but(shape=(64, 80), angles_deg=tuple(np.arange(64) * 180 / 64), phases_rad=equal_steps(16))
    daemon = start_daemon(scope.settings())
    daemon.send_reference(full)
    daemon.send_set(full, full.sample())
    assert daemon.result().summary["D_median"] == pytest.approx(full.unit, rel=0.005)
    over = full.but(angles_deg=tuple(np.arange(65) * 180 / 65), phases_rad=(0,))
    daemon.send_set(over, over.reference(), "reference")
    assert "64" in daemon.event("reference_refused")["message"]


def test_the_1001st_reference_is_refused_until_one_is_removed(daemon, start_daemon, scope, tmp_path):
    daemon.kill()
    (first,) = (tmp_path / "state/references").iterdir()
    for number in range(999):
        os.link(first, first.with_name(f"copy{number}.tif"))
    daemon = start_daemon(scope.settings())
    assert len(daemon.ask("reference_list")["references"]) == 1000
    daemon.send_set(scope, scope.reference(), "reference")
    assert "already 1000 references" in daemon.event("reference_refused")["message"]
    assert daemon.ask("reference_remove", name="copy0")["ok"]
    daemon.send_reference(scope)


def test_a_ninth_sender_ends_the_set_that_was_silent_longest(daemon, scope):
    senders = [daemon.socket(zmq.PUSH, "frames") for _ in range(9)]
    for number, sender in enumerate(senders):
        daemon.send(scope.sample()[0], {"set": number, "set_index": 0}, sender)
    assert "too many other senders" in daemon.event("incomplete_set")["message"]
