"""Tests of the installed package, which tests/python/run builds. The tools are those of tests/system."""

import json
import os
import re
import runpy
import sys
from pathlib import Path

import pytest
import zmq

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT / "tests/system"))
os.environ |= {"PYTEST_RUNNING": "1", "MPLBACKEND": "agg"}  # the first keeps pymmcore-plus's log out of $HOME

SYSTEM = runpy.run_path(str(ROOT / "tests/system/conftest.py"))
build, command, save, start_daemon = (SYSTEM[name] for name in ("build", "omt", "save", "start_daemon"))


@pytest.fixture
def scope():
    from microscope import Microscope

    return Microscope(shape=(160, 200))


@pytest.fixture
def rig(tmp_path, monkeypatch):
    """Writes rig.ini in the current folder, which is a new one."""
    monkeypatch.chdir(tmp_path)

    def write(settings):
        lines = [f"[{key.replace('.', ']' + chr(10))} = {value}\n" for key, value in settings.items()]
        Path("rig.ini").write_text("".join(lines))
        return "rig.ini"

    return write


@pytest.fixture
def connect(start_daemon, rig):
    """Starts a daemon, writes its rig.ini, and returns it with a client."""
    import omt

    def start(settings, *options, **arguments):
        daemon = start_daemon(settings, *options)
        return daemon, omt.Client(rig(settings | daemon.endpoints), **{"connect_timeout_s": 30} | arguments)

    return start


@pytest.fixture
def bind():
    """Binds a socket that stands in for the daemon's, and returns it with its endpoint."""
    context = zmq.Context()

    def open_socket(kind):
        socket = context.socket(kind)
        socket.rcvtimeo, socket.rcvhwm = 30_000, 1
        socket.bind("tcp://127.0.0.1:*")
        sockets.append(socket)
        return socket, socket.last_endpoint.decode()

    sockets = []
    yield open_socket
    context.destroy(0)


@pytest.fixture(scope="session")
def vectors():
    return json.loads((ROOT / "tests/vectors/messages.json").read_text())


@pytest.fixture
def example():
    """Runs the one example under a heading of a page, and returns its variables."""

    def run(page, heading, **given):
        section = re.split(r"\n#+ ", (ROOT / "docs" / page).read_text().split(f"# {heading}\n")[1])[0]
        (code,) = re.findall(r"```python\n(.*?)```", section, re.DOTALL)
        assert len(code.splitlines()) < 10
        exec(compile(code, f"{page}: {heading}", "exec"), given)
        return given

    return run
