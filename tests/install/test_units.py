"""The units are valid and tight, and the daemon can live within them."""

import json
import os
import re
import shlex
import signal
import urllib.request

import pytest
import websocket
from installation import run
from live import DEADLINE_S, wait_for
from microscope import Microscope
from results import assert_right


@pytest.mark.parametrize("name", ["omtd.service", "omtd@left.service"])
def test_systemd_finds_nothing_to_object_to(from_clone, name):
    manuals = os.environ | {"MANPATH": str(from_clone.prefix / "share/man")}
    done = run("systemd-analyze", "verify", name, cwd=from_clone.find("omtd.service").parent, env=manuals)
    assert done.stdout + done.stderr == ""


@pytest.mark.parametrize("name", ["omtd.service", "omtd@.service"])
def test_the_exposure_is_at_most_2(unpacked, name):
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", unpacked.find(name))


def test_each_camera_has_its_own_settings_and_state(unpacked):
    plain, template = unpacked.unit(), unpacked.unit("omtd@.service")
    for key in "ExecStart", "ExecReload", "StateDirectory", "RuntimeDirectory":
        assert "%i" in template[key][0] and template[key][0].replace("%i", "omtd") == plain[key][0]


def test_the_default_settings_are_refused_for_good_and_say_why(installed):
    unit = installed.unit()
    program, option, settings = shlex.split(unit["ExecStart"][0])
    free = [f"--set=network.{name}=tcp://127.0.0.1:*" for name in ("frames", "maps", "control")]
    state = f"--set=storage.state_dir={installed.prefix}/state"
    done = run(installed.path(program), option, installed.path(settings), *free, state, status=1)
    assert "tracer.tau_s is not set" in done.stderr
    assert "1" in unit["RestartPreventExitStatus"][0].split()


def test_the_examples_in_the_default_settings_are_valid(unpacked, tmp_path):
    program, option, settings, *rest = shlex.split(unpacked.unit()["ExecReload"][0])
    (tmp_path / "rig.ini").write_text(unpacked.path(settings).read_text().replace("\n;", "\n"))
    assert run(unpacked.path(program), option, tmp_path / "rig.ini", *rest).stderr == ""


def permitted_calls(unit):
    listing = run("systemd-analyze", "syscall-filter").stdout
    groups = {
        name: re.findall(r"^ +([@\w-]+)$", members, re.MULTILINE)
        for name, members in re.findall(r"^(@\S+)\n((?: .*\n)+)", listing, re.MULTILINE)
    }

    def expand(names):
        return set().union(*(expand(groups[name]) if name in groups else {name} for name in names))

    permitted = set()
    for rule in unit["SystemCallFilter"]:
        calls = expand(rule.lstrip("~").split())
        permitted = permitted - calls if rule.startswith("~") else permitted | calls
    return permitted


def use_the_dashboard(address):
    browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    paths = "", "metrics", "healthz", "session"
    pages = {path: browser.open(f"http://{address}/{path}", timeout=DEADLINE_S).read() for path in paths}
    page = websocket.create_connection(
        f"ws://{address}/live",
        DEADLINE_S,
        subprotocols=["omt", json.loads(pages["session"])["ticket"]],
        http_no_proxy=["127.0.0.1"],
    )
    for kind in "status", "result", "tiff":
        page.send(json.dumps({"type": kind, "maps": []}))
        assert json.loads(page.recv())["type"] == kind
    assert page.recv().startswith(b"II")
    page.close()


def use_everything(installation, daemon, scope):
    daemon.send_reference(scope)
    installation.omt("record", "--detach", *daemon.flags)
    daemon.send_set(scope, scope.sample())
    assert_right(daemon.result(), scope.unit)
    assert "3 frames" in installation.omt("record", "--stop", *daemon.flags).stdout
    use_the_dashboard(daemon.endpoints["network.http"])
    daemon.process.send_signal(signal.SIGHUP)
    daemon.skip_to_event("settings_changed")


def test_a_real_run_stays_within_the_sandbox(unpacked, start_daemon, tmp_path):
    scope, unit, trace = Microscope(), unpacked.unit(), tmp_path / "trace"
    settings = scope.settings() | {"network.http": "127.0.0.1:0"}
    daemon = start_daemon(unpacked, settings, wrapper=["strace", "-Dfq", "-o", trace])
    use_everything(unpacked, daemon, scope)
    daemon.stop()
    wait_for(lambda: re.search(rf"^{daemon.process.pid} +\+\+\+ exited", trace.read_text(), re.MULTILINE))
    calls = trace.read_text()

    assert set(re.findall(r"^\d+ +(\w+)\(", calls, re.MULTILINE)) - permitted_calls(unit) == set()
    families = set(re.findall(r"socket(?:pair)?\((AF_\w+)", calls))
    assert "AF_INET" in families and families <= set(unit["RestrictAddressFamilies"][0].split())
    assert not re.search(r"PROT_WRITE\|PROT_EXEC|mprotect\(.*PROT_EXEC", calls)
    written = re.findall(r'open\w*\((?:AT_FDCWD, )?"([^"]*)", O_(?:WRONLY|RDWR)', calls)
    assert (
        written and [p for p in written if not p.startswith((f"{tmp_path}/state/", "/proc/self/fd/"))] == []
    )
