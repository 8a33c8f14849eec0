"""The messages of tests/vectors, which the C code is checked against too."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import omt
import pytest
import zmq


def test_frames_are_sent_as_the_vectors_say(vectors, bind):
    socket, endpoint = bind(zmq.PULL)
    with omt.Client(frames=endpoint) as client:
        for vector in vectors["frames"]:
            values = np.arange(vector["rows"] * vector["columns"]).astype(vector["type"])
            client.send(values.reshape(vector["rows"], vector["columns"]), **vector["keys"])
            header, pixels = socket.recv_multipart()
            assert json.loads(header) == vector["header"]
            assert pixels == values.tobytes()


def test_bad_frames_are_refused_in_the_same_words(vectors, bind):
    client = omt.Client(frames=bind(zmq.PULL)[1])
    for vector in vectors["refused_frames"]:
        keys = dict(vector)
        image = np.broadcast_to(np.zeros((), keys.pop("type", "uint16")), keys.pop("shape", (2, 3)))
        with pytest.raises(omt.Error, match=re.escape(keys.pop("says"))):
            client.send(image, **keys)


def test_requests_are_sent_as_the_vectors_say(vectors, bind):
    socket, endpoint = bind(zmq.REP)
    client = omt.Client(control=endpoint)
    with ThreadPoolExecutor(1) as pool:
        for vector in vectors["requests"]:
            call = pool.submit(getattr(client, vector["command"]), **vector["keys"])
            assert socket.recv_json() == vector["message"]
            socket.send_json({"ok": False, "error": "noted"})
            assert str(call.exception()) == "noted"


def test_bad_requests_bring_the_daemons_words(vectors, connect, scope):
    _, client = connect(scope.settings())
    for vector in vectors["refused_requests"]:
        with pytest.raises(omt.Error, match=re.escape(vector["says"])):
            client.request(**vector["message"])


@pytest.fixture
def publish(bind):
    """Has a subscription receive one message."""
    socket, endpoint = bind(zmq.XPUB)
    with ThreadPoolExecutor(1) as pool:
        subscribing = pool.submit(omt.Client(maps=endpoint).results, timeout_s=30)
        while socket.recv() != b"\x01status":
            pass
        socket.send_multipart([b"status", b"{}"])

    def deliver(header, planes):
        socket.send_multipart([b"maps", json.dumps(header).encode(), *planes])
        return subscribing.result().receive()

    return deliver


def test_a_result_is_read_as_the_vector_says(vectors, publish):
    vector = vectors["result"]
    result = publish(vector["header"], [bytes.fromhex(entry["bytes"]) for entry in vector["maps"]])
    for entry in vector["maps"]:
        np.testing.assert_array_equal(result[entry["name"]], np.array(entry["values"], float))
        assert result.units[entry["name"]] == entry["unit"]
    assert result.valid.tolist() == vector["valid"]
    assert list(result.extent_um) == vector["extent_um"]
    with pytest.raises(KeyError, match="has D, flags"):
        result["theta"]


def test_a_result_that_does_not_fit_is_refused(vectors, publish):
    header, plane = vectors["result"]["header"], bytes(24)
    for planes in [plane], [plane, plane[:-4]], [plane] * 3:
        with pytest.raises(omt.Error, match="do not fit"):
            publish(header, planes)
    with pytest.raises(omt.Error, match="version 2"):
        publish(header | {"version": 2}, [plane] * 2)
    with pytest.raises(omt.Error, match="check the port"):
        publish([], [])
