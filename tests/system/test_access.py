"""Who may use the daemon's ZeroMQ sockets."""

import shutil

import pytest
import zmq
import zmq.auth
from live import wait_for
from microscope import Microscope, flags_for
from results import assert_right

SCOPE = Microscope()


@pytest.fixture
def keys(omt, tmp_path):
    """The daemon's settings. Of the two clients, only the friend is on its list."""
    for name in ("daemon", "friend"):
        omt("keygen", tmp_path / name)
    zmq.auth.create_certificates(tmp_path, "stranger")
    (tmp_path / "allowed").mkdir()
    shutil.copy(tmp_path / "friend.key", tmp_path / "allowed")
    own = {"access.key_file": tmp_path / "daemon.key_secret", "access.allowed_dir": tmp_path / "allowed"}
    return SCOPE.settings() | own


def curve(folder, name):
    public, secret = zmq.auth.load_certificate(folder / f"{name}.key_secret")
    server = zmq.auth.load_certificate(folder / "daemon.key")[0]
    return {zmq.CURVE_SERVERKEY: server, zmq.CURVE_PUBLICKEY: public, zmq.CURVE_SECRETKEY: secret}


def client_flags(folder, name):
    files = {"server": folder / "daemon.key", "client": folder / f"{name}.key_secret"}
    return flags_for({f"access.{side}_key_file": path for side, path in files.items()})


def knock(daemon, door, options):
    """Returns the socket if the handshake succeeds, else None."""
    peer = daemon.context.socket({"frames": zmq.PUSH, "maps": zmq.SUB, "control": zmq.REQ}[door])
    for option, value in options.items():
        peer.setsockopt(option, value)
    ends = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
    with peer.get_monitor_socket(ends) as monitor:
        peer.connect(daemon.endpoints[f"network.{door}"])
        admitted = int.from_bytes(monitor.recv_multipart()[0][:2], "little") == zmq.EVENT_HANDSHAKE_SUCCEEDED
        peer.disable_monitor()
    return peer if admitted else peer.close()


@pytest.fixture
def daemon(start_daemon, keys, tmp_path):
    return start_daemon(keys, socket_options=curve(tmp_path, "friend"))


def test_a_listed_client_does_the_whole_job_through_the_c_library(daemon, omt, save, tmp_path):
    flags = daemon.flags + client_flags(tmp_path, "friend")
    omt("reference", "import", save(SCOPE.reference()), *flags)
    omt("replay", save(SCOPE.sample()), *flags)
    assert_right(daemon.result(), SCOPE.unit)


@pytest.mark.parametrize("door", ["frames", "maps", "control"])
def test_no_other_gets_in(daemon, tmp_path, door):
    assert knock(daemon, door, curve(tmp_path, "friend"))
    assert not knock(daemon, door, {})
    assert not knock(daemon, door, curve(tmp_path, "stranger"))
    assert f"network.{door} refused a client at 127.0.0.1: its key" in daemon.log()
    stolen = {zmq.CURVE_PUBLICKEY: curve(tmp_path, "friend")[zmq.CURVE_PUBLICKEY]}
    assert not knock(daemon, door, curve(tmp_path, "stranger") | stolen)


def test_the_list_is_read_for_each_client_and_fails_closed(daemon, tmp_path):
    text = (tmp_path / "stranger.key").read_text().replace("\n", "\r\n")
    (tmp_path / "allowed/from windows.key").write_text(text, encoding="utf-16")
    (tmp_path / "allowed/broken.key").write_text('public-key = "short"')
    assert knock(daemon, "control", curve(tmp_path, "stranger"))
    (tmp_path / "allowed/friend.key").rename(tmp_path / "allowed/friend.key.old")
    assert not knock(daemon, "control", curve(tmp_path, "friend"))
    shutil.rmtree(tmp_path / "allowed")
    assert not knock(daemon, "control", curve(tmp_path, "stranger"))


def test_the_frames_alone_can_go_without_keys(start_daemon, keys, omt, save, tmp_path):
    plain = {"access.unprotected": "frames"}
    daemon = start_daemon(keys | plain, socket_options=curve(tmp_path, "friend"))
    assert knock(daemon, "frames", {}) and not knock(daemon, "control", {}) and not knock(daemon, "maps", {})
    flags = daemon.flags + client_flags(tmp_path, "friend") + flags_for(plain)
    omt("reference", "import", save(SCOPE.reference()), *flags)


@pytest.mark.parametrize("host", ["127.0.0.1", "127.8.9.10", "[::1]", "[0:0:0:0:0:0:0:1]", "lo"])
def test_listening_on_loopback_needs_no_keys(omt, host):
    settings = SCOPE.settings() | {"network.control": f"tcp://{host}:5742"}
    assert "valid" in omt("--check", *flags_for(settings), program="omtd").stdout


@pytest.mark.parametrize(
    "host", ["*", "0.0.0.0", "[::]", "eth0", "127.0.0.1.example.org", "192.0.2.1", "127.0.0.1:0;0.0.0.0"]
)
def test_listening_beyond_loopback_needs_keys_or_a_setting(omt, keys, host):
    def check(settings, status):
        wide = {"network.control": f"tcp://{host}:5742"}
        return omt("--check", *flags_for(settings | wide), program="omtd", status=status).stderr

    assert "access.unprotected = all" in check(SCOPE.settings(), 1)
    check(SCOPE.settings() | {"access.unprotected": "frames"}, 1)
    check(SCOPE.settings() | {"access.unprotected": "all"}, 0)
    check(keys, 0)


def test_keys_that_would_not_protect_stop_the_daemon(omt, keys, tmp_path):
    def refusal(changes):
        return omt("--check", *flags_for(keys | changes), program="omtd", status=1).stderr

    assert "go together" in refusal({"access.allowed_dir": ""})
    assert "go together" in refusal({"access.key_file": ""})
    assert "no secret key" in refusal({"access.key_file": tmp_path / "daemon.key"})
    assert "make the folder" in refusal({"access.allowed_dir": tmp_path / "none"})
    assert "unused" in refusal({"access.unprotected": "all"})
    (tmp_path / "allowed/cut.key").write_text((tmp_path / "friend.key").read_text()[:-10])
    assert "cut.key: it holds no whole key" in refusal({})
    (tmp_path / "daemon.key_secret").chmod(0o644)
    assert "chmod" in refusal({})


@pytest.mark.parametrize(
    "has_keys, http, has_token, warns",
    [
        (True, "127.0.0.1:0", False, True),
        (True, "127.0.0.1:0", True, False),
        (True, "off", False, False),
        (False, "127.0.0.1:0", False, False),
    ],
)
def test_keys_without_a_token_get_a_warning(start_daemon, keys, tmp_path, has_keys, http, has_token, warns):
    (tmp_path / "token").write_text("correct-horse-battery-staple")
    settings = (keys if has_keys else SCOPE.settings()) | {"network.http": http}
    if has_token:
        settings["access.http_token_file"] = tmp_path / "token"
    log = start_daemon(settings, socket_options=curve(tmp_path, "friend") if has_keys else {}).log()
    assert ("warning: the keys do not guard the dashboard" in log) == warns


def test_keygen_keeps_secrets_and_replaces_nothing(omt, keys, tmp_path):
    public, secret = zmq.auth.load_certificate(tmp_path / "friend.key_secret")
    assert zmq.curve_public(secret) == public
    assert secret not in (tmp_path / "friend.key").read_bytes()
    assert (tmp_path / "friend.key_secret").stat().st_mode & 0o077 == 0
    (tmp_path / "friend.key_secret").unlink()
    omt("keygen", tmp_path / "friend", status=1)
    assert zmq.auth.load_certificate(tmp_path / "friend.key")[0] == public
    assert not (tmp_path / "friend.key_secret").exists()


def test_a_65th_sender_is_refused_until_one_leaves(start_daemon):
    daemon = start_daemon(SCOPE.settings())
    daemon.send_reference(SCOPE)
    others = [knock(daemon, "frames", {}) for _ in range(63)]
    assert all(others) and not knock(daemon, "frames", {})
    assert "64 clients" in daemon.log()
    others.pop().close()
    wait_for(lambda: daemon.ask("status")["clients"]["frames"] == 63)
    assert knock(daemon, "frames", {})
