"""The client of a running omtd."""

import time
import weakref
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import zmq
from numpy.typing import ArrayLike, NDArray

from ._config import AnyPath, read_config
from ._errors import Error, Timeout
from ._link import Keys, Link, read_keys
from ._messages import Json, check_name, decode_object, encode_frame, encode_request
from ._sender import Sender, copy_pixels
from ._subscription import Events, Results

Stack = NDArray[Any] | Sequence[ArrayLike]

PORTS = {"frames": 5740, "maps": 5741, "control": 5742}


class Client:
    """Sends frames, subscribes and controls. One thread at a time may send; any thread may do the rest.

    Arguments outrank the [network] and [access] keys of the settings file `config`. `connect_timeout_s` is
    the wait for a connection or a reply, and `busy_timeout_s` that for a daemon that is behind.
    """

    def __init__(
        self,
        config: AnyPath | None = None,
        *,
        frames: str | None = None,
        maps: str | None = None,
        control: str | None = None,
        server_key_file: AnyPath | None = None,
        client_key_file: AnyPath | None = None,
        plain_frames: bool | None = None,
        connect_timeout_s: float = 5,
        busy_timeout_s: float = 60,
    ) -> None:
        if not (0 < connect_timeout_s <= 1e6 and 0 < busy_timeout_s <= 1e6):
            raise Error("connect_timeout_s and busy_timeout_s must be above 0, and at most 1e6")
        filed = {} if config is None else read_config(config)
        keys = read_keys(
            server_key_file or filed.get("server_key_file"), client_key_file or filed.get("client_key_file")
        )
        if plain_frames is None:
            plain_frames = filed.get("unprotected", "").lower() == "frames"

        def link(name: str, given: str | None, keys: Keys | None) -> Link:
            endpoint = given or filed.get(name, f"tcp://127.0.0.1:{PORTS[name]}")
            reachable = endpoint.replace("tcp://*:", "tcp://127.0.0.1:")
            return Link(reachable, keys, connect_timeout_s, busy_timeout_s)

        self._frames = link("frames", frames, None if plain_frames else keys)
        self._maps = link("maps", maps, keys)
        self._control = link("control", control, keys)
        self._sender = Sender(self._frames)
        weakref.finalize(self, self._sender.flush)

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure:
            self._sender.close(0)
        self.flush()

    def send(self, image: ArrayLike, **keys: Any) -> None:
        """Sends a copy of one frame, with these keys in its header. Waits while the daemon is behind."""
        header, pixels = encode_frame(image, keys)
        self._sender.send(header, copy_pixels(pixels))

    def send_stack(self, images: Iterable[ArrayLike], **keys: Any) -> None:
        """Sends frames numbered from 0, which the daemon's [pattern] settings divide into sets."""
        for number, image in enumerate(images):
            self.send(image, frame=number, **keys)

    def send_reference(self, images: Stack, name: str | None = None, **keys: Any) -> Json:
        """Has all the sets averaged into a reference. Waits until it is stored, and describes it."""
        if not len(images):
            raise Error("the reference has no frames")
        if name is None:
            name = time.strftime("%Y%m%d-%H%M%S", time.gmtime())
        elif check_name(name) in (stored["name"] for stored in self.reference_list()["references"]):
            # The daemon would number the new one, and reference_use(name) would then choose the old.
            raise Error(f"there is already a reference '{name}'; choose another name, or remove that one")
        with self.events() as events:
            self.send_stack(
                images, role="reference", reference_name=name, reference_frames=len(images), **keys
            )
            return _await_reference(events, name, self._maps.busy_timeout_s)

    def flush(self) -> None:
        """Waits until all frames have left this process, and ends their connection. Call it between sets."""
        self._sender.flush()

    def results(self, *, maps: bool = True, newest: bool = False, timeout_s: float | None = None) -> Results:
        """Subscribes to results from now on. With `newest`, a slow reader skips to the latest."""
        return Results(self._maps, maps, newest, timeout_s)

    def events(self, *, timeout_s: float | None = None) -> Events:
        """Subscribes to events from now on."""
        return Events(self._maps, timeout_s)

    def request(self, command: str, **keys: Any) -> Json:
        """The reply to any command of docs/protocol.md. A refusal raises Error, with the daemon's text."""
        link, request = self._control, encode_request(command, keys)
        with link.connect(zmq.REQ) as socket:  # its own, since a REQ socket that lost a reply is stuck
            link.wait(socket, zmq.POLLOUT, link.connect_timeout_s)
            socket.send(request, zmq.DONTWAIT)
            link.wait(socket, zmq.POLLIN, link.connect_timeout_s)
            reply = decode_object(socket.recv(), link.endpoint)
        if reply.pop("ok", None) is not True:
            raise Error(reply.get("error", "the daemon refused the request"))
        return reply

    def status(self) -> Json:
        return self.request("status")

    def set(self, settings: Mapping[str, Any]) -> Json:
        """Changes settings, all or none, as in {"analysis.window_px": 12}. None restores a default."""
        return self.request("set", settings=settings)

    def scene(self, name: str) -> Json:
        return self.request("scene", name=name)

    def reference_list(self) -> Json:
        return self.request("reference_list")

    def reference_capture(self, name: str | None = None, *, sets: int = 1) -> Json:
        """Has the next sample sets made into a reference. An event tells the outcome."""
        return self.request("reference_capture", name=name, sets=sets)

    def reference_use(self, name: str) -> Json:
        return self.request("reference_use", name=name)

    def reference_remove(self, name: str) -> Json:
        return self.request("reference_remove", name=name)

    def dark_remove(self) -> Json:
        return self.request("dark_remove")

    def record_start(
        self, name: str | None = None, *, frames: bool = True, maps: bool = True, sets: int = 0
    ) -> Json:
        """Starts a recording on the daemon's disk, and describes it. With sets=0 it runs until stopped."""
        return dict(self.request("record_start", name=name, frames=frames, maps=maps, sets=sets)["recording"])

    def record_stop(self) -> Json:
        """Waits until the disk has caught up, and describes the recording. Check its losses and `error`."""
        self.request("record_stop")
        end = time.monotonic() + self._control.busy_timeout_s
        while (recording := dict(self.status().get("recording") or {})).get("active"):
            if time.monotonic() > end:
                raise Timeout(
                    "the recording is still being written; status()['recording'] shows its progress"
                )
            time.sleep(0.05)
        return recording


def _await_reference(events: Events, name: str, timeout_s: float) -> Json:
    end, last = time.monotonic() + timeout_s, "the daemon said nothing"
    while (left_s := end - time.monotonic()) > 0:
        for event in events.waiting(left_s):
            last = event["message"]
            if event.get("requested_name") != name:
                continue
            if event["type"] != "reference_stored":
                raise Error(last)
            return dict(event["reference"])
    raise Timeout(f"no reference was made within {timeout_s:g} s ({last}); check the [pattern] settings")
