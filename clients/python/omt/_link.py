"""Where a daemon is, and how to open and wait on a socket to it."""

import math
import struct
import time
from dataclasses import dataclass, field

import zmq
import zmq.auth
from zmq.utils import z85

from ._config import AnyPath
from ._errors import Error, Timeout

Socket = zmq.Socket[bytes]

QUEUED_FRAMES = 4
QUEUED_MESSAGES = 64
SLICE_S = 0.2  # on Windows, Ctrl-C does not end a wait


@dataclass(frozen=True)
class Keys:
    server: bytes
    public: bytes
    secret: bytes = field(repr=False)


def _read_certificate(path: AnyPath) -> tuple[bytes, bytes | None]:
    try:
        public, secret = zmq.auth.load_certificate(path)
        if all(len(z85.decode(key)) == 32 for key in (public, secret or public)):
            return public, secret
    except OSError as cause:
        raise Error(f"cannot read the key file {path}: {cause.strerror or 'it does not exist'}") from None
    except (ValueError, LookupError, struct.error):
        pass
    raise Error(f"{path} holds no usable key; make one with 'omt keygen'")


def read_keys(server_key_file: AnyPath | None, client_key_file: AnyPath | None) -> Keys | None:
    if server_key_file is None and client_key_file is None:
        return None
    if server_key_file is None or client_key_file is None:
        raise Error("server_key_file and client_key_file go together; give both")
    public, secret = _read_certificate(client_key_file)
    if not secret:
        raise Error(f"{client_key_file} holds no secret key; give the file that ends in .key_secret")
    return Keys(_read_certificate(server_key_file)[0], public, secret)


@dataclass(frozen=True)
class Link:
    """One of the daemon's sockets."""

    endpoint: str
    keys: Keys | None
    connect_timeout_s: float
    busy_timeout_s: float

    def connect(self, kind: int, context: "zmq.Context[Socket] | None" = None) -> Socket:
        socket: Socket = (context or zmq.Context.instance()).socket(kind)
        try:
            socket.linger = 0
            socket.immediate = kind == zmq.PUSH
            socket.sndhwm = QUEUED_FRAMES if kind == zmq.PUSH else QUEUED_MESSAGES
            socket.rcvhwm = QUEUED_MESSAGES
            socket.ipv6 = "[" in self.endpoint
            if self.keys:
                socket.curve_serverkey = self.keys.server
                socket.curve_publickey = self.keys.public
                socket.curve_secretkey = self.keys.secret
            socket.connect(self.endpoint)
        except zmq.ZMQError as cause:
            socket.close()
            raise Error(
                f"cannot connect to '{self.endpoint}': {zmq.strerror(cause.errno or 0)}; "
                "write an endpoint such as tcp://127.0.0.1:5740"
            ) from None
        return socket

    def wait(self, socket: Socket, event: int, timeout_s: float) -> None:
        if not is_ready(socket, event, timeout_s):
            keys = "does it allow this key" if self.keys else "does it need no key"
            raise Timeout(
                f"no answer from {self.endpoint} within {timeout_s:g} s; is omtd running there, and {keys}?"
            )


def is_ready(socket: Socket, event: int, timeout_s: float) -> bool:
    end = time.monotonic() + timeout_s
    while not socket.poll(math.ceil(1000 * min(max(end - time.monotonic(), 0), SLICE_S)), event):
        if time.monotonic() >= end:
            return False
    return True
