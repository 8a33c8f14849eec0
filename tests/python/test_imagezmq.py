"""The real imagezmq package as a sender, with frames that are not square."""

import imagezmq
import numpy as np
import pytest
import zmq
from live import wait_for
from truth import assert_right


@pytest.fixture
def open_sender():
    senders = []

    def make(*arguments, **options):
        senders.append(imagezmq.ImageSender(*arguments, **options))
        senders[-1].zmq_socket.rcvtimeo, senders[-1].zmq_socket.linger = 30_000, 0
        return senders[-1]

    yield make
    for sender in senders:
        sender.close()


def test_request_and_reply(connect, scope, open_sender):
    daemon, client = connect(scope.settings() | {"network.frames_socket": "rep"})
    sender, results = open_sender(daemon.endpoints["network.frames"]), client.results(timeout_s=30)
    sender.send_jpg("camera", b"not pixels")
    for frame in scope.reference():
        sender.send_image({"role": "reference"}, frame)
    for frame in scope.sample(2 * scope.unit):
        sender.send_image("camera", frame)
    assert_right(result := next(results), 2 * scope.unit)
    assert result["D"].shape == (20, 25) and client.status()["frames"]["rejected"] == 1


def test_publishing(connect, scope, open_sender, example):
    sender = open_sender("tcp://127.0.0.1:*", REQ_REP=False)
    network = {"network.frames": sender.zmq_socket.getsockopt_string(zmq.LAST_ENDPOINT)}
    network |= {"network.frames_socket": "sub", "network.frames_mode": "connect"}
    _, client = connect(scope.settings() | network)

    def is_subscribed():
        sender.send_jpg("camera", b"not pixels")
        return client.status()["frames"]["rejected"]

    wait_for(is_subscribed)
    results = client.results(timeout_s=30)
    for frame in scope.reference():
        sender.send_image({"role": "reference"}, frame)
    example("microscopes.md", "imagezmq", sender=sender, camera=np.concatenate([scope.sample()] * 2))
    for number in range(2):
        assert_right(result := next(results), scope.unit)
        assert result.report["set"] == number
