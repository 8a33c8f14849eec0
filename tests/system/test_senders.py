"""Other projects' senders, as their documentation describes them, on each kind of socket."""

import json

import numpy as np
import pytest
import zmq
from live import wait_for
from microscope import Microscope
from results import assert_right

SCOPE = Microscope(shape=(200, 312), angles_deg=(20.0, 110.0))


def psi(pixels, number):
    header = {"htype": "array-1.0", "shape": pixels.shape, "type": "uint16", "frame": number}
    return header | {"endianess": "big"}, pixels.astype(">u2")


def adzmq(pixels, number):
    header = {"htype": "array-1.0", "type": "uint16", "shape": pixels.shape, "frame": 600 + number}
    return header | {"timeStamp": 1.1e9, "encoding": "", "ndattr": {"ColorMode": 0}}, pixels


def old_adzmq(pixels, number):
    return {"htype": ["chunk-1.0"], "type": "uint16", "shape": pixels.shape[::-1], "frame": number}, pixels


def imagezmq(pixels, _):
    return {"msg": "camera-pi", "dtype": "uint16", "shape": pixels.shape}, pixels


@pytest.fixture
def context():
    context = zmq.Context()
    context.linger, context.rcvtimeo, context.sndtimeo = 0, 30000, 30000
    yield context
    context.destroy()


def pair_up(start_daemon, context, kind, mode):
    sender = context.socket({"pull": zmq.PUSH, "sub": zmq.XPUB, "rep": zmq.REQ}[kind])
    settings = SCOPE.settings() | {"network.frames_socket": kind, "network.frames_mode": mode}
    if mode == "connect":
        settings["network.frames"] = f"tcp://127.0.0.1:{sender.bind_to_random_port('tcp://127.0.0.1')}"
    daemon = start_daemon(settings)
    if mode == "bind":
        sender.connect(daemon.endpoints["network.frames"])
    if kind == "sub":
        assert sender.recv() == b"\x01"
    return daemon, sender


def send(sender, dialect, frames, first=0):
    for number, pixels in enumerate(frames, first):
        header, pixels = dialect(pixels, number)
        sender.send_multipart([json.dumps(header).encode(), pixels.tobytes()])
        if sender.type == zmq.REQ:
            assert sender.recv() == b"OK"


@pytest.mark.parametrize(
    "dialect, kind, mode",
    [
        (psi, "pull", "connect"),
        (psi, "sub", "bind"),
        (adzmq, "sub", "connect"),
        (old_adzmq, "pull", "bind"),
        (imagezmq, "rep", "bind"),
        (imagezmq, "rep", "connect"),
    ],
)
def test_a_sender_that_knows_nothing_of_omt_gets_the_right_map(start_daemon, context, dialect, kind, mode):
    daemon, sender = pair_up(start_daemon, context, kind, mode)
    assert daemon.ask("reference_capture", name="film")["ok"]
    send(sender, dialect, SCOPE.reference())
    daemon.event("reference_stored")
    send(sender, dialect, SCOPE.sample(), first=6)
    result = daemon.result()
    assert result["D"].shape == (25, 39)
    assert_right(result, SCOPE.unit)


def test_a_requesting_sender_is_told_what_was_wrong_and_goes_on(start_daemon, context):
    daemon, sender = pair_up(start_daemon, context, "rep", "bind")
    sender.send_multipart([b'{"msg": "camera-pi"}', b"\xff\xd8\xff"])
    assert b"JPEG" in sender.recv()
    daemon.event("rejected")
    send(sender, lambda p, n: (imagezmq(p, n)[0] | {"msg": {"role": "reference"}}, p), SCOPE.reference())
    daemon.event("reference_stored")


def test_a_sender_without_numbers_that_restarts_begins_a_new_set(start_daemon, context):
    """Its new connection gets the descriptor of its old one."""
    daemon, sender = pair_up(start_daemon, context, "rep", "bind")
    daemon.ask("reference_capture")
    send(sender, imagezmq, np.concatenate([SCOPE.reference(), SCOPE.sample(d=3 * SCOPE.unit)[:2]]))
    sender.close()
    wait_for(lambda: daemon.ask("status")["clients"]["frames"] == 0)
    sender = context.socket(zmq.REQ)
    sender.connect(daemon.endpoints["network.frames"])
    send(sender, imagezmq, SCOPE.sample())
    assert_right(daemon.result(), SCOPE.unit)


def test_a_connecting_daemon_comes_back_after_a_part_that_is_too_large(start_daemon, context):
    daemon, sender = pair_up(start_daemon, context, "sub", "connect")
    sender.send(np.zeros(2**30 + 1, np.uint8), copy=False)
    assert [sender.recv(), sender.recv()] == [b"\x00", b"\x01"]
    daemon.ask("reference_capture")
    send(sender, psi, SCOPE.reference())
    daemon.event("reference_stored")
