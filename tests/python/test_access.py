"""CURVE, with keys from `omt keygen`."""

import shutil
from pathlib import Path

import omt
import pytest
from live import SOCKETS, Daemon, wait_for
from truth import assert_right


@pytest.fixture
def guarded(build, command, rig, scope, tmp_path):
    """Starts a daemon that allows the key `bench` and not `visitor`, and returns its endpoints."""
    for name in "daemon", "bench", "visitor":
        command("keygen", name)
    Path("allowed").mkdir()
    shutil.copy("bench.key", "allowed")
    endpoints = {f"network.{name}": "tcp://127.0.0.1:*" for name in SOCKETS}
    started = []

    def start(more):
        settings = {"access.key_file": "daemon.key_secret", "access.allowed_dir": "allowed"} | more
        started.append(daemon := Daemon(build / "bin/omtd", tmp_path, scope.settings() | settings, ()))
        wait_for(lambda: "ready" in daemon.log() or daemon.process.poll() is not None)
        return {key: daemon.log().split(f"{key} is ")[1].split()[0].rstrip(",") for key in endpoints}

    yield start
    assert [daemon.stop() for daemon in started] == [0] * len(started)


@pytest.mark.parametrize("more", [{}, {"access.unprotected": "frames"}])
def test_an_allowed_client_works_and_others_do_not(guarded, rig, scope, more, tmp_path, monkeypatch):
    endpoints = guarded(more)
    keys = {"access.server_key_file": "daemon.key", "access.client_key_file": "bench.key_secret"}
    config = tmp_path / rig(endpoints | keys | more)
    monkeypatch.chdir("allowed")  # the keys' paths count from the file
    client = omt.Client(config, connect_timeout_s=30)
    client.send_reference(scope.reference())
    results = client.results(timeout_s=30)
    with omt.Forwarder(client) as forwarder:
        for number, frame in enumerate(scope.sample()):
            forwarder.put(frame, frame=number)
    assert_right(next(results), scope.unit)

    visitor = omt.Client(config, client_key_file="../visitor.key_secret", connect_timeout_s=0.2)
    keyless = omt.Client(**{name: endpoints[f"network.{name}"] for name in SOCKETS}, connect_timeout_s=0.2)
    for stranger, says in (visitor, "allow this key"), (keyless, "need no key"):
        for call in stranger.status, stranger.results:
            with pytest.raises(omt.Timeout, match=says):
                call()
    if not more:
        with pytest.raises(omt.Timeout):
            omt.Client(config, plain_frames=True, connect_timeout_s=0.2).send_stack(scope.sample())
    assert client.status()["frames"]["received"] == 6


def test_unusable_key_files_are_named(guarded):
    Path("short.key").write_text('curve\n    public-key = "abc"\n')
    Path("odd.key").write_text(f'curve\n    public-key = "{"#" * 40}"\n')
    for server, own, says in [
        ("daemon.key", "bench.key", "bench.key holds no secret key"),
        ("absent.key", "bench.key_secret", "cannot read the key file absent.key"),
        ("allowed", "bench.key_secret", "cannot read the key file allowed"),
        ("short.key", "bench.key_secret", "short.key holds no usable key"),
        ("odd.key", "bench.key_secret", "odd.key holds no usable key"),
    ]:
        with pytest.raises(omt.Error, match=says):
            omt.Client(server_key_file=server, client_key_file=own)
