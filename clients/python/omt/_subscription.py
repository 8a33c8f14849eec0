"""What the daemon publishes."""

import math
import time
import weakref
from typing import TypeVar

import zmq

from ._errors import Error, Timeout
from ._link import Link, is_ready
from ._messages import Json, decode_object
from ._result import Result, decode_result

Self = TypeVar("Self", bound="Subscription")

MOST_SKIPPED = 1000  # at once, so that skipping ends even if the daemon is faster


class Subscription:
    """Misses nothing that is published once it exists. One thread at a time may use it."""

    def __init__(self, link: Link, topic: bytes, timeout_s: float | None) -> None:
        self._link, self._topic, self._timeout_s = link, topic, timeout_s
        self._socket = link.connect(zmq.SUB)
        weakref.finalize(self, self._socket.close)
        # Subscriptions arrive in order, and the daemon answers one to "status" at once.
        self._socket.subscribe(topic)
        self._socket.subscribe(b"status")
        link.wait(self._socket, zmq.POLLIN, link.connect_timeout_s)
        while self._socket.recv_multipart()[0] != b"status":
            link.wait(self._socket, zmq.POLLIN, link.connect_timeout_s)
        self._socket.unsubscribe(b"status")

    def _poll(self, timeout_s: float) -> list[bytes] | None:
        """The next message's parts after its topic."""
        if self._socket.closed:
            raise Error("this subscription is closed; make another")
        end = time.monotonic() + timeout_s
        while is_ready(self._socket, zmq.POLLIN, end - time.monotonic()):
            topic, *parts = self._socket.recv_multipart()
            if topic == self._topic and parts:
                return parts
        return None

    def _receive(self, timeout_s: float | None) -> list[bytes]:
        limit_s = next(t for t in (timeout_s, self._timeout_s, math.inf) if t is not None)
        if parts := self._poll(limit_s):
            return parts
        raise Timeout(
            f"{self._link.endpoint} published no {self._topic.decode()} within {limit_s:g} s; "
            "'omt status' shows whether frames arrive, and what becomes of them"
        )

    def close(self) -> None:
        self._socket.close()

    def __iter__(self: Self) -> Self:
        return self

    def __enter__(self: Self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Events(Subscription):
    """The daemon's events. Made by Client.events."""

    def __init__(self, link: Link, timeout_s: float | None) -> None:
        super().__init__(link, b"event", timeout_s)

    def receive(self, timeout_s: float | None = None) -> Json:
        return decode_object(self._receive(timeout_s)[0], self._link.endpoint)

    def waiting(self, timeout_s: float = 0) -> list[Json]:
        """Those that have arrived, after waiting this long for the first."""
        events: list[Json] = []
        while len(events) < MOST_SKIPPED and (parts := self._poll(0 if events else timeout_s)):
            events.append(decode_object(parts[0], self._link.endpoint))
        return events

    def __next__(self) -> Json:
        return self.receive()


class Results(Subscription):
    """The daemon's results. Made by Client.results. `missed` counts those that were skipped or lost."""

    def __init__(self, link: Link, maps: bool, newest: bool, timeout_s: float | None) -> None:
        super().__init__(link, b"maps" if maps else b"summary", timeout_s)
        self.missed = 0
        self._newest = newest
        self._sequence: int | None = None

    def receive(self, timeout_s: float | None = None) -> Result:
        parts = self._receive(timeout_s)
        for _ in range(MOST_SKIPPED if self._newest else 0):
            if not (newer := self._poll(0)):
                break
            if self._sequence is None:
                self._decode(parts)
                self.missed += 1
            parts = newer
        return self._decode(parts)

    def _decode(self, parts: list[bytes]) -> Result:
        result = decode_result(decode_object(parts[0], self._link.endpoint), parts[1:])
        sequence = result.report["sequence"]
        if self._sequence is not None:
            self.missed += max(sequence - self._sequence - 1, 0)
        self._sequence = sequence
        return result

    def __next__(self) -> Result:
        return self.receive()
