"""Micro-Manager's acquisitions, through pymmcore-plus or pycro-manager."""

import threading
import time
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from numpy.typing import NDArray

from ._client import Client
from ._errors import Error
from ._forwarder import Forwarder
from ._messages import Json

SLOTS = {
    "sequenceStarted": "_start_sequence",
    "eventStarted": "_start_event",
    "frameReady": "_take",
    "sequenceCanceled": "_cancel_sequence",
    "sequenceFinished": "_end_sequence",
}
TEARDOWN_S = 10


class Adapter(Forwarder):
    """Refuses an acquisition with several channels, planes or positions until one is chosen."""

    _TIME_AXIS: str

    def __init__(
        self, client: Client, only: Mapping[str, Any] | None, all_frames: bool, queue_mib: float, keys: Json
    ) -> None:
        self._only, self._all_frames = dict(only or {}), all_frames
        self._first_place: Json = {}
        self._refusal = ""
        self._passed_over = 0
        super().__init__(client, queue_mib=queue_mib, **keys)

    def _is_chosen(self, place: Mapping[str, Any]) -> bool:
        return all(place.get(axis, value) == value for axis, value in self._only.items())

    def _check_axes(self, place: Mapping[str, Any]) -> None:
        for axis, value in place.items():
            varies = axis != self._TIME_AXIS and self._first_place.setdefault(axis, value) != value
            if varies and not self._all_frames and not self._refusal:
                self._refusal = (
                    f"the acquisition's axis '{axis}' would be taken for steps of the pattern; if it is, "
                    f"pass all_frames=True, and if not, only={{{axis!r}: {self._first_place[axis]!r}}}"
                )

    def _forward(self, image: NDArray[Any], place: Mapping[str, Any], frame: int, keys: Json) -> None:
        self._check_axes(place)
        if self._refusal:
            self._lose(1, self._refusal)
        else:
            self.put(image, frame=frame, **keys | self._keys)

    def close(self) -> None:
        super().close()
        if self._passed_over and not self.sent:
            raise Error(f"none of the {self._passed_over} frames matched only={self._only}")


def _describe(pixel_size_um: Any, exposure_ms: Any) -> Json:
    """Micro-Manager says 0 for what it does not know. The daemon's pixel size outranks its own."""
    return {
        "recorded_pixel_size_um": float(pixel_size_um or 0) or None,
        "exposure_s": float(exposure_ms or 0) / 1000 or None,
    }


class MicroManager(Adapter):
    """Forwards the frames of every acquisition that a pymmcore-plus core runs, until it is closed."""

    _TIME_AXIS = "t"

    def __init__(
        self,
        client: Client,
        core: Any,
        *,
        only: Mapping[str, int] | None = None,
        all_frames: bool = False,
        queue_mib: float = 512,
        **keys: Any,
    ) -> None:
        from pymmcore_plus._util import listeners_connected

        self._core, signals = core, core.mda.events
        self._next_frame = self._event_end = 0
        self._start_s = time.time()
        self._origin: Json | None = None
        self._connections = ExitStack()
        self._idle = threading.Event()
        self._idle.set()
        if core.mda.is_running():
            raise Error("an acquisition is under way, and its frames cannot be numbered; start omt first")
        super().__init__(client, only, all_frames, queue_mib, keys)
        self._connections.enter_context(
            listeners_connected(signals, self, name_map=SLOTS, qt_connection_type="DirectConnection")
        )

    def _start_sequence(self, *_: object) -> None:
        self._idle.clear()
        self._next_frame = self._event_end = 0
        self._first_place, self._refusal = {}, ""
        self._start_s = time.time()

    def _start_event(self, event: Any) -> None:
        """Frames are numbered by the plan, since the runner goes on when an exposure fails."""
        self._end_event()
        planned = getattr(event, "events", None) or [event]
        self._event_end += sum(e.action.type == "acquire_image" and self._is_chosen(e.index) for e in planned)
        self._origin = None

    def _take(self, image: NDArray[Any], event: Any, metadata: Mapping[str, Any]) -> None:
        if not self._is_chosen(event.index):
            self._passed_over += 1
            return
        frame, self._next_frame = self._next_frame, self._next_frame + 1
        try:
            if self._origin is None:
                self._origin = dict(zip(("origin_x_px", "origin_y_px"), self._core.getROI(), strict=False))
            keys = _describe(metadata.get("pixel_size_um"), metadata.get("exposure_ms")) | self._origin
            keys["time_s"] = self._start_s + metadata["runner_time_ms"] / 1000
            self._forward(image, event.index, frame, keys)
        except Exception as cause:  # the runner would only log it
            self._lose(1, f"a frame's metadata could not be read: {cause!r}")

    def _cancel_sequence(self, *_: object) -> None:
        self._event_end = self._next_frame

    def _end_sequence(self, *_: object) -> None:
        self._end_event()
        self._idle.set()

    def _end_event(self) -> None:
        if self._next_frame < self._event_end:
            self._lose(self._event_end - self._next_frame, "the camera gave fewer frames than were planned")
        self._next_frame = self._event_end = max(self._next_frame, self._event_end)

    def _end(self, timeout_s: float | None = None) -> None:
        self._connections.close()
        super()._end(timeout_s)

    def close(self) -> None:
        """Also waits for an acquisition that runs on another thread."""
        while self._core.mda.is_running():
            time.sleep(0.05)
        self._idle.wait(TEARDOWN_S)
        super().close()


class PycroManager(Adapter):
    """The image_process_fn of one pycro-manager Acquisition. Images go on to be saved, unchanged."""

    _TIME_AXIS = "time"

    def __init__(
        self,
        client: Client,
        *,
        only: Mapping[str, int | str] | None = None,
        all_frames: bool = False,
        queue_mib: float = 512,
        **keys: Any,
    ) -> None:
        self._count = 0
        super().__init__(client, only, all_frames, queue_mib, keys)

    def __call__(self, image: NDArray[Any], metadata: Json) -> tuple[NDArray[Any], Json]:
        try:
            self._take(image, metadata)
        except Exception as cause:  # it would abort the acquisition
            self._lose(1, f"a frame's metadata could not be read: {cause!r}")
        return image, metadata

    def _take(self, image: NDArray[Any], metadata: Json) -> None:
        place = metadata.get("Axes", {})
        if not self._is_chosen(place):
            self._passed_over += 1
            return
        frame = self._count if self._all_frames else place.get(self._TIME_AXIS, self._count)
        self._count += 1
        keys = _describe(metadata.get("PixelSize_um"), metadata.get("Exposure")) | {"time_s": time.time()}
        if "ROI" in metadata:
            keys["origin_x_px"], keys["origin_y_px"] = map(int, metadata["ROI"].split("-")[:2])
        self._forward(image, place, frame, keys)
