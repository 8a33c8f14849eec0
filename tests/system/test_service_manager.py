"""What the daemon tells a service manager, heard on a real notify socket."""

import contextlib
import ctypes
import os
import re
import signal
import socket
import subprocess
import time
from collections import Counter
from pathlib import Path

import pytest
from live import DEADLINE_S, wait_for
from microscope import Microscope, flags_for
from results import assert_right

WATCHDOG_S = 1
PING = "WATCHDOG=1"


class Manager:
    def __init__(self, name):
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(f"\0{name}")
        self.plain = ["env", f"NOTIFY_SOCKET=@{name}"]
        self.watching = [*self.plain, f"WATCHDOG_USEC={WATCHDOG_S * 10**6}"]

    def hear(self, timeout_s=DEADLINE_S):
        """The next message, or None."""
        self.socket.settimeout(timeout_s)
        with contextlib.suppress(TimeoutError, BlockingIOError):
            return self.socket.recv(4096).decode()

    def backlog(self):
        return list(iter(lambda: self.hear(0), None))


@pytest.fixture
def manager():
    made = Manager(f"omt-test-{os.urandom(8).hex()}")
    with made.socket:
        yield made


@pytest.fixture
def scope():
    return Microscope(shape=(160, 200))


@contextlib.contextmanager
def frozen(thread):
    """Stops one thread of a child, as a debugger does."""
    seize, interrupt, detach, any_thread = 0x4206, 0x4207, 17, 0x40000000
    ptrace = ctypes.CDLL(None).ptrace
    assert ptrace(seize, thread, None, None) == 0 and ptrace(interrupt, thread, None, None) == 0
    os.waitpid(thread, any_thread)
    try:
        yield
    finally:
        ptrace(detach, thread, None, None)


def thread_ticks(daemon):
    folders = Path(f"/proc/{daemon.process.pid}/task").iterdir()
    return Counter({int(each.name): int((each / "stat").read_text().split()[13]) for each in folders})


def test_it_reports_readiness_reloads_and_the_stop(start_daemon, manager, scope, tmp_path):
    path = tmp_path / "rig.ini"
    path.write_text(f"[tracer]\ntau_s = {scope.tau_s}\n")
    settings = scope.but(extra={"tracer.tau_s": None}).settings()
    daemon = start_daemon(settings, "--config", path, wrapper=manager.plain)
    assert manager.hear() == "READY=1"
    daemon.send_reference(scope)
    for lifetime in scope.tau_s / 2, "nonsense":
        path.write_text(f"[tracer]\ntau_s = {lifetime}\n")
        daemon.process.send_signal(signal.SIGHUP)
        assert [manager.hear(), manager.hear()] == ["RELOADING=1", "READY=1"]
        daemon.send_set(scope, scope.sample())
        assert_right(daemon.result(), 2 * scope.unit)
    assert daemon.stop() == 0
    assert manager.backlog() == ["STOPPING=1"]


def test_it_is_not_ready_until_its_last_socket_listens(build, manager, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        settings = {f"network.{name}": "tcp://127.0.0.1:*" for name in ("frames", "maps")}
        settings |= {"network.control": f"tcp://127.0.0.1:{taken.getsockname()[1]}", "network.http": "off"}
        settings |= {"tracer.tau_s": 0.001, "storage.state_dir": tmp_path}
        command = [*manager.watching, build / "bin/omtd", *flags_for(settings)]
        assert subprocess.run(command, timeout=DEADLINE_S).returncode == 1
    assert manager.backlog() == []


def test_the_watchdog_is_fed_while_idle_and_while_busy(start_daemon, manager, scope):
    daemon = start_daemon(scope.settings(), wrapper=manager.watching)
    assert [manager.hear() for _ in range(6)] == ["READY=1", *[PING] * 5]
    daemon.send_reference(scope)
    manager.backlog()
    frames, heard, end = scope.sample(), [], time.monotonic() + DEADLINE_S
    while len(heard) < 5 and time.monotonic() < end:
        for _ in range(4):
            frames[:, 0, 0] += 1  # or they would count as repeats
            daemon.send_set(scope, frames)
        for _ in range(4):
            daemon.result()
        heard += manager.backlog()
    assert heard[:5] == [PING] * 5


def assert_starves(daemon, manager):
    wait_for(lambda: manager.backlog() is not None and "stuck" in daemon.log())
    manager.backlog()
    assert manager.hear(WATCHDOG_S) is None
    assert daemon.ask("status")["stalled_s"] > WATCHDOG_S


def test_the_watchdog_starves_while_a_worker_is_stuck(start_daemon, manager, scope):
    daemon = start_daemon(scope.but(step_px=1).settings() | {"analysis.threads": 1}, wrapper=manager.watching)
    daemon.send_reference(scope)
    before = thread_ticks(daemon)

    def busy_thread():
        daemon.send_set(scope, scope.sample())
        daemon.result()
        return next((thread for thread, ticks in (thread_ticks(daemon) - before).items() if ticks > 10), None)

    def starves_if_caught_at_work():
        daemon.send_set(scope, scope.sample())
        daemon.ask("status")
        with frozen(worker):
            if caught := daemon.ask("status")["stalled_s"] > 0:
                assert_starves(daemon, manager)
        assert daemon.result().summary["D_median"] == pytest.approx(scope.unit, rel=0.05)
        return caught

    worker = wait_for(busy_thread)
    wait_for(starves_if_caught_at_work)
    assert manager.hear() == PING


def test_the_watchdog_starves_while_the_disk_hangs(start_daemon, manager, scope, tmp_path):
    hang = ["strace", "-Dfqq", "-o", tmp_path / "trace", "-e", "trace=fsync"]
    hang += ["-e", f"inject=fsync:delay_enter={DEADLINE_S}s"]
    daemon = start_daemon(scope.settings(), wrapper=[*manager.watching, *hang])
    daemon.send_set(scope, scope.reference(), "reference")
    assert_starves(daemon, manager)
    tracer = re.search(r"TracerPid:\s*(\d+)", Path(f"/proc/{daemon.process.pid}/status").read_text())[1]
    os.kill(int(tracer), signal.SIGKILL)
    daemon.event("reference_stored")
    assert manager.hear() == PING


def test_the_journal_gets_priorities_and_no_flood(start_daemon, scope):
    as_journal = 'export JOURNAL_STREAM=$(stat -Lc %d:%i /proc/$$/fd/2); exec "$@"'
    daemon = start_daemon(scope.settings(), wrapper=["sh", "-c", as_journal, "sh"])
    before = daemon.log().splitlines()
    for _ in range(500):
        daemon.sender.send_multipart([b"not a header", b""])
    assert daemon.counts(500)["rejected"] == 500
    complaints = daemon.log().splitlines()[len(before) :]
    assert before[-1].startswith("<6>ready") and complaints[0].startswith("<4>")
    assert len(complaints) < 25
