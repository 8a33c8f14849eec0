"""The socket for frames."""

import time
from typing import Any

import zmq
from numpy.typing import NDArray

from ._errors import Timeout
from ._link import Link, Socket


def copy_pixels(pixels: NDArray[Any]) -> zmq.Frame:
    """A camera may reuse its buffer while the frame still waits."""
    return zmq.Frame(pixels.data.cast("B"), copy=True)


class Sender:
    """Connects at the first frame. One thread at a time may use it."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._socket: Socket | None = None
        self._reached = False

    def send(self, header: bytes, pixels: zmq.Frame) -> None:
        link = self._link
        if self._socket is None:
            # A context of its own, since only ending one waits for its queues.
            self._socket, self._reached = link.connect(zmq.PUSH, zmq.Context()), False
        link.wait(self._socket, zmq.POLLOUT, link.busy_timeout_s if self._reached else link.connect_timeout_s)
        self._reached = True
        try:
            self._socket.send_multipart([header, pixels], zmq.DONTWAIT)
        except BaseException as cause:
            self.close(0)  # half a message would spoil the next
            if isinstance(cause, zmq.Again):
                raise Timeout(f"the connection to {link.endpoint} was lost; is omtd still running?") from None
            raise

    def close(self, linger_s: float) -> None:
        socket, self._socket = self._socket, None
        if socket is not None:
            socket.close(round(1000 * linger_s))
            socket.context.term()

    def flush(self) -> None:
        start = time.monotonic()
        self.close(self._link.busy_timeout_s)
        if time.monotonic() - start >= 0.99 * self._link.busy_timeout_s:
            raise Timeout(f"{self._link.endpoint} did not take the last frames; is omtd still running?")
