"""The web server without a browser: who may use it, what it tells monitors, and its limits."""

import http.client
import json
import os
import signal
import socket
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pytest
import websocket
from live import DEADLINE_S, wait_for
from microscope import Microscope, flags_for
from prometheus_client.parser import text_string_to_metric_families

TOKEN = "correct-horse-battery-staple"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
FREE_PORT = {"network.http": "127.0.0.1:0"}


def connect(daemon):
    host, port = daemon.endpoints["network.http"].split(":")
    return socket.create_connection((host, port), DEADLINE_S)


def get(daemon, path, headers=None, method="GET"):
    with closing(http.client.HTTPConnection(daemon.endpoints["network.http"], timeout=DEADLINE_S)) as server:
        server.request(method, path, headers=headers or {})
        response = server.getresponse()
        response.body = response.read()
        return response


def metrics(daemon):
    families = text_string_to_metric_families(get(daemon, "/metrics").body.decode())
    return {" ".join([s.name, *s.labels.values()]): s.value for family in families for s in family.samples}


class Socket:
    """What the page does."""

    def __init__(self, daemon, subprotocols=("omt",), **options):
        address = f"ws://{daemon.endpoints['network.http']}/live"
        self.peer = websocket.create_connection(
            address, DEADLINE_S, socket=connect(daemon), subprotocols=subprotocols, **options
        )

    def send(self, kind, **keys):
        self.peer.send(json.dumps({"type": kind} | keys))

    def receive(self):
        header, parts = json.loads(self.peer.recv()), []
        for size in header["parts"]:
            parts.append(bytearray())
            while len(parts[-1]) < size:
                parts[-1] += self.peer.recv()
        return header, parts

    def ask(self, kind, **keys):
        self.send(kind, **keys)
        return self.receive()

    def farewell(self):
        """The code with which the server closes."""
        while (frame := self.peer.recv_frame()).opcode != websocket.ABNF.OPCODE_CLOSE:
            pass
        return int.from_bytes(frame.data[:2], "big")

    def close(self):
        self.peer.shutdown()


def upgrade_status(daemon, **options):
    try:
        with closing(Socket(daemon, **options)) as page:
            assert page.ask("status")[0]["status"]["program"].startswith("omtd")
            return 101
    except websocket.WebSocketBadStatusException as refusal:
        return refusal.status_code


@pytest.fixture
def scope():
    return Microscope()


@pytest.fixture
def daemon(start_daemon, scope):
    return start_daemon(scope.settings() | FREE_PORT)


def test_it_serves_the_page_and_nothing_else(daemon):
    assert f"http://{daemon.endpoints['network.http']}/" in daemon.log()
    page = get(daemon, "/")
    assert page.body == (Path(__file__).parents[2] / "clients/dashboard/index.html").read_bytes()
    assert page.headers["Content-Security-Policy"].startswith("default-src 'none'; script-src 'self';")
    assert b"Chart.js v3" in get(daemon, "/chart.min.js").body
    head = get(daemon, "/", method="HEAD")
    assert head.status == 200 and int(head.headers["Content-Length"]) == len(page.body)
    assert get(daemon, "/../CMakeLists.txt").status == 404
    assert get(daemon, "/", method="POST").status == 405
    assert get(daemon, "/", {"Upgrade": "h2c", "Connection": "Upgrade"}).status == 400
    assert get(daemon, "/", {"Upgrade": "other", "Connection": "Upgrade"}).status == 403


def test_other_hosts_and_origins_are_refused(daemon):
    address = daemon.endpoints["network.http"]
    for host in ("localhost:8000", "LOCALHOST", "[::1]:5743", address):
        assert get(daemon, "/metrics", {"Host": host}).status == 200
    for host in ("site.example", "localhost.site.example", "127.0.0.1.site.example", "localhost:1@site", ""):
        assert get(daemon, "/", {"Host": host}).status == 403
    assert get(daemon, "/", {"Host": "192.0.2.1"}).status == 403
    assert upgrade_status(daemon, host="site.example", origin="http://site.example") == 403

    assert upgrade_status(daemon, origin=f"http://{address}") == 101
    for origin in ("http://site.example", "null", "http://127.0.0.1:1", f"http://{address}0", "x" * 600):
        assert upgrade_status(daemon, origin=origin) == 403
        assert get(daemon, "/session", {"Origin": origin}).status == 403


def test_a_token_guards_all_data(start_daemon, scope, tmp_path):
    (tmp_path / "token").write_text(f"{TOKEN}\r\n", encoding="utf-8-sig")
    access = {"access.http_token_file": tmp_path / "token", "access.http_hosts": "rig.example, other.example"}
    daemon = start_daemon(scope.settings() | FREE_PORT | access)
    assert get(daemon, "/").status == 200
    for path in ("/metrics", "/healthz", "/session"):
        assert get(daemon, path, BEARER).status == 200
        assert get(daemon, path).status == 401
    for wrong in (TOKEN[:-1], TOKEN + "x", TOKEN.upper(), "", TOKEN + 400 * " " + "x"):
        assert get(daemon, "/metrics", {"Authorization": f"Bearer {wrong}"}).status == 401

    ticket = json.loads(get(daemon, "/session", BEARER).body)["ticket"]
    assert upgrade_status(daemon, subprotocols=["omt", ticket]) == 101
    assert upgrade_status(daemon, subprotocols=["omt", ticket[:-1]]) == 401
    assert upgrade_status(daemon) == 401

    for host in ("other.example:443", "192.0.2.1", socket.gethostname()):
        assert get(daemon, "/metrics", BEARER | {"Host": host}).status == 200
    assert get(daemon, "/metrics", BEARER | {"Host": "rig"}).status == 403
    assert TOKEN not in daemon.log() + json.dumps(daemon.ask("status"))


def test_settings_that_cannot_work_are_explained(daemon, omt, scope, tmp_path):
    def check(changes, status=1):
        return omt("--check", *flags_for(scope.settings() | changes), program="omtd", status=status).stderr

    token = {"access.http_token_file": tmp_path / "token"}
    for wide in ("0.0.0.0:5743", "*:5743", "[::]:5743"):
        assert "needs a token" in check({"network.http": wide})
    assert "needs a token" in check({"access.http_hosts": "rig.example"})
    for address in ("5743", "127.0.0.1", "127.0.0.1:65536", "http://127.0.0.1:5743", "::1:5743"):
        assert "such as 127.0.0.1:5743" in check({"network.http": address})
    assert "access.http_token_file" in check(token)
    for text in ("short", f"{TOKEN} {TOKEN}", "x" * 257):
        (tmp_path / "token").write_text(text)
        assert "16 to 256" in (message := check(token)) and text not in message
    (tmp_path / "token").write_text(TOKEN)
    check(token | {"network.http": "0.0.0.0:5743"}, status=0)

    second = {f"network.{name}": "tcp://127.0.0.1:*" for name in ("maps", "control")}
    second["network.http"] = daemon.endpoints["network.http"]
    message = omt("--simulate", "uniform", *flags_for(second), program="omtd", status=1).stderr
    assert "another omtd" in message and "127.0.0.1:0" in message


def test_metrics_tell_what_happened(daemon, scope):
    assert "omt_d_median_um2_per_second" not in metrics(daemon)
    daemon.send_set(scope, scope.sample())
    daemon.event("no_reference")
    daemon.send_reference(scope)
    daemon.sender.send(b"not a frame")
    daemon.send_set(scope, scope.sample(5 * scope.unit))
    daemon.result()
    daemon.counts(10)
    found = metrics(daemon)
    counters = ("received_total", "processed_total", "rejected_total", "dropped_total no_reference")
    assert [found[f"omt_frames_{name}"] for name in counters] == [10, 6, 1, 3]
    assert found["omt_results_total"] == found["omt_warning period_advice"] == 1
    sigma = found["omt_d_median_sigma_um2_per_second"]
    assert abs(found["omt_d_median_um2_per_second"] - 5 * scope.unit) < 5 * sigma < 0.1 * scope.unit
    assert found["omt_omega"] == pytest.approx(5, rel=0.02)
    assert 0 <= found["omt_result_age_seconds"] <= found["omt_reference_age_seconds"] < 2 * DEADLINE_S


def test_health_fails_while_the_work_is_stuck(start_daemon, scope, tmp_path):
    settings = tmp_path / "rig.ini"
    settings.write_text("")
    daemon = start_daemon(scope.settings() | FREE_PORT, "--config", settings)
    assert get(daemon, "/healthz").status == 200
    assert get(daemon, "/healthz?limit_s=soon").status == 400

    settings.unlink()
    os.mkfifo(settings)  # reading it hangs, as a dead disk would
    daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: metrics(daemon)["omt_stalled_seconds"] > 0.3)
    assert get(daemon, "/healthz?limit_s=0.3").status == 503
    assert get(daemon, "/healthz?limit_s=1000").status == 200
    settings.write_text("")
    wait_for(lambda: get(daemon, "/healthz?limit_s=0.3").status == 200)


def test_a_page_that_stops_reading_holds_nothing_up_and_then_gets_the_newest(start_daemon):
    scope = Microscope(shape=(480, 640), step_px=1)
    daemon = start_daemon(scope.settings() | FREE_PORT)
    daemon.send_reference(scope)
    frames = scope.sample()

    def publish():
        frames[:, 0, 0] += 1  # or they would count as repeats
        daemon.send_set(scope, frames)
        return daemon.result()

    with closing(Socket(daemon)) as page:
        first = publish()
        page.send("result", maps=["D", "unknown"] + 14 * ["D_sigma"])  # more than the sockets' buffers hold
        page.peer.sock.recv(1, socket.MSG_PEEK)
        newest = [publish() for _ in range(4)][-1]
        for sequence, published in ((0, first), (4, newest)):
            header, parts = page.receive()
            assert header["report"]["sequence"] == sequence and header["names"][:2] == ["D", "D_sigma"]
            assert parts[0] == published["D"].tobytes()
            assert parts[-1] == published["D_sigma"].tobytes()
            page.send("result", maps=["D", "D_sigma"])
        assert page.ask("status")[0]["type"] == "status"


def test_a_large_frame_is_binned_and_its_stripes_are_found(start_daemon):
    scope = Microscope(shape=(301, 1100), extra={"camera.saturation_adu": 60000})
    daemon = start_daemon(scope.settings() | FREE_PORT)
    pixels = scope.reference()[0]
    pixels[300, 1098:] = 60000
    with closing(Socket(daemon)) as page:
        page.send("frame")
        page.ask("status")
        daemon.send(pixels, {})
        header, parts = page.receive()
    whole, middle, spectrum = (
        np.frombuffer(part, "<f4").reshape(header[name]["rows"], header[name]["columns"])
        for name, part in zip(("whole", "middle", "spectrum"), parts, strict=True)
    )
    assert whole[:-1, :-1] == pytest.approx(pixels[:300, :1098].reshape(100, 3, -1, 3).mean((1, 3)), rel=1e-5)
    assert whole[-1, -1] == header["most_adu"] == 60000 and header["saturated_pixels"] == 2
    assert np.array_equal(middle, pixels[:, 294:806])

    peak, axes = header["peak"], header["spectrum"]
    assert peak["q_rad_per_um"] == pytest.approx(scope.wavevectors[0], rel=1e-3)
    assert peak["contrast"] == pytest.approx(scope.depth, rel=0.01)
    qx, qy = scope.wavevectors[0] * scope.pixel_um
    row, column = (qy - axes["top"]) / axes["height"], (qx - axes["left"]) / axes["width"]
    assert spectrum[int(row * axes["rows"]), int(column * axes["columns"])] == pytest.approx(spectrum.max())


@pytest.mark.parametrize(
    "shape, value, most", [((1, 1), 7, 7), ((1, 700), 0, 0), ((700, 2), 3, 3), ((40, 50), np.nan, None)]
)
def test_a_tiny_or_blank_frame_is_shown_without_stripes(daemon, shape, value, most):
    with closing(Socket(daemon)) as page:
        page.send("frame")
        page.ask("status")
        daemon.send(np.full(shape, value, "f4"), {})
        header, parts = page.receive()
    assert header["peak"] is None and header["most_adu"] == most
    np.testing.assert_array_equal(np.frombuffer(parts[0], "<f4"), value)


def test_bad_messages_close_only_their_own_socket(daemon):
    with closing(Socket(daemon)) as bystander:
        tiff, maps = '{"type": "tiff"}', json.dumps({"type": "result", "maps": 17 * ["D"]})
        for text, code in (("{", 1008), ("", 1008), (tiff, 1008), (maps, 1008), (" " * 16385, 1009)):
            with closing(Socket(daemon)) as page:
                page.peer.send(text)
                assert page.farewell() == code
        header, _ = bystander.ask("ask", id=7, request={"command": "dance"})
        assert header["id"] == 7 and "use one of" in header["reply"]["error"]


def test_pages_and_connections_are_capped(daemon):
    def hung_up(peer):
        try:
            peer.sendall(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
            return not peer.recv(1)
        except ConnectionError:
            return True

    with ExitStack() as stack:
        pages = [stack.enter_context(closing(Socket(daemon))) for _ in range(16)]
        assert upgrade_status(daemon) == get(daemon, "/session").status == 503
        assert metrics(daemon)["omt_dashboard_pages"] == 16
        silent = [stack.enter_context(connect(daemon)) for _ in range(120)]
        assert hung_up(silent[-1]) and not hung_up(silent[100])
        assert pages[0].ask("status")[0]["type"] == "status"
    wait_for(lambda: not hung_up(connect(daemon)))
    wait_for(lambda: upgrade_status(daemon) == 101)


def test_it_stops_cleanly_with_work_under_way_for_pages(start_daemon):
    daemon = start_daemon(FREE_PORT | {"analysis.step_px": 2}, "--simulate", "uniform")
    with ExitStack() as stack:
        stack.enter_context(connect(daemon)).sendall(b"GET / HT")
        pages = [stack.enter_context(closing(Socket(daemon))) for _ in range(4)]
        for page in pages:
            page.ask("result", maps=["D"])
        for page in pages:
            for kind in ("tiff", "frame", "ask", "result"):
                page.send(kind, maps=16 * ["D"], again=True, request={"command": "scene", "name": "gradient"})
        pages[0].close()
        pages[1].receive()
        assert daemon.stop() == 0
