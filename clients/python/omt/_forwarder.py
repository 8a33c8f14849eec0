"""Takes frames from an acquisition without ever making it wait."""

import logging
import queue
import threading
import time
from collections import Counter
from typing import Any, TypeVar

import zmq
from numpy.typing import ArrayLike

from ._client import Client
from ._errors import Error, FramesLost, Timeout
from ._messages import check_keys, encode_frame
from ._sender import Sender, copy_pixels

Self = TypeVar("Self", bound="Forwarder")

LOG = logging.getLogger("omt")
LOG_INTERVAL_S = 5
OVERHEAD_BYTES = 1024  # of a queued frame
SETTLE_S = 0.5


class Forwarder:
    """Queues frames, and sends them from a thread. Fails at once if the daemon does not answer.

    `keys` go into every header. `sent` and `lost` count frames, and `events` the daemon's events by type.
    Losses and events are logged as they happen, and closing raises FramesLost if any frame was lost.
    """

    def __init__(self, client: Client, *, queue_mib: float = 512, **keys: Any) -> None:
        self.sent = self.lost = 0
        self.events: Counter[str] = Counter()
        self._keys = check_keys(keys)
        self._client, self._sender = client, Sender(client._frames)
        self._received_before: int = client.status()["frames"]["received"]
        self._subscription = client.events()
        self._queue: queue.SimpleQueue[tuple[bytes, zmq.Frame] | None] = queue.SimpleQueue()
        self._lock = threading.RLock()
        self._room_bytes = self._capacity_bytes = queue_mib * 2**20
        self._causes: dict[str, None] = {}
        self._logged_s: dict[str, float] = {}
        self._closing = self._abandoned = False
        self._thread = threading.Thread(target=self._run, name="omt forwarder", daemon=True)
        self._thread.start()

    def put(self, image: ArrayLike, *, frame: int, **keys: Any) -> bool:
        """Queues a copy, or counts a loss and returns False. Any thread.

        `frame` is required, since without it one loss would shift all later frames in their sets.
        """
        try:
            header, pixels = encode_frame(image, self._keys | keys | {"frame": frame})
        except Error as cause:
            return self._lose(1, str(cause))
        size = pixels.nbytes + OVERHEAD_BYTES
        with self._lock:
            if self._closing:
                return self._lose(1, "the forwarder was closed; end the acquisition inside its 'with' block")
            if size > self._room_bytes and self._room_bytes < self._capacity_bytes:
                return self._lose(1, "the queue was full; slow the camera down, or raise queue_mib")
            self._room_bytes -= size
            self._queue.put((header, copy_pixels(pixels)))
        return True

    def close(self) -> None:
        """Waits until the daemon has counted every frame that was queued."""
        self._end()
        if self.lost:
            causes = ". Also, ".join(self._causes)
            raise FramesLost(f"{self.lost} of {self.lost + self.sent} frames did not reach omtd: {causes}")

    def __enter__(self: Self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure:
            self._abandoned = True
            self._end(SETTLE_S)
        else:
            self.close()

    def _end(self, timeout_s: float | None = None) -> None:
        with self._lock:
            self._closing = True
            self._queue.put(None)
        self._thread.join(timeout_s)

    def _lose(self, count: int, cause: str) -> bool:
        with self._lock:
            self.lost += count
            if len(self._causes) < 4:
                self._causes[cause] = None
        self._log("", f"frames lost so far: {self.lost}; {cause}")
        return False

    def _log(self, subject: str, text: str) -> None:
        now = time.monotonic()
        if subject not in self._logged_s or now - self._logged_s[subject] >= LOG_INTERVAL_S:
            self._logged_s[subject] = now
            LOG.warning("omt: %s", text)

    def _hear_events(self, timeout_s: float = 0) -> None:
        for event in self._subscription.waiting(timeout_s):
            self.events[event["type"]] += 1
            if not event["type"].endswith("_stored"):
                self._log(event["type"], f"{event['type']}: {event['message']}")

    def _run(self) -> None:
        try:
            self._send_all()
            self._confirm()
        except Exception as cause:  # whatever it is, closing must tell
            self._lose(max(self._queue.qsize(), 1), f"the sending thread failed: {cause!r}")
        finally:
            self._sender.close(0)
            self._subscription.close()

    def _send_all(self) -> None:
        while True:
            self._hear_events()
            try:
                message = self._queue.get(timeout=0.1)
            except queue.Empty:
                continue
            if message is None:
                return
            self._send(*message)
            with self._lock:
                self._room_bytes += len(message[1]) + OVERHEAD_BYTES

    def _send(self, header: bytes, pixels: zmq.Frame) -> None:
        if self._abandoned:
            self._lose(1, "the sending was given up")
            return
        try:
            self._sender.send(header, pixels)
            self.sent += 1
        except Error as cause:
            self._abandoned |= self._closing
            self._lose(1, str(cause))

    def _confirm(self) -> None:
        """Frames that ZeroMQ took are still lost if the daemon dies, so its counter has the last word."""
        link = self._client._frames
        arrived, progress_s, pending = 0, time.monotonic(), 0
        while self.sent and not self._abandoned:
            try:
                frames = self._client.status()["frames"]
            except Timeout:
                break
            count, now = frames["received"] - self._received_before, time.monotonic()
            if min(count, self.sent) > arrived or frames["pending"] < pending:
                arrived, progress_s = max(min(count, self.sent), arrived), now
            pending = frames["pending"]
            self._hear_events(0.02)
            patience_s = link.busy_timeout_s if pending else link.connect_timeout_s
            if arrived == self.sent:
                patience_s = SETTLE_S if pending else 0
            if now - progress_s >= patience_s:
                break
        if missing := self.sent - arrived:
            self.sent = arrived
            self._lose(missing, "omtd did not confirm frames that were sent; did it stop or restart?")
