"""Frames and requests as bytes, refusing what the daemon would. tests/vectors ties this to protocol/."""

import json
import math
import os
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import Error

Json = dict[str, Any]

MOST_SIDE_PX = 16384
MOST_FRAME_BYTES = 512 << 20
PIXEL_TYPES = ("uint8", "uint16", "int16", "uint32", "float32")
INTEGERS = {
    "frame": (0, 2**53),
    "set": (0, 2**53),
    "set_index": (0, 1023),
    "set_size": (1, 1024),
    "reference_frames": (1, 2**31 - 1),
}
NUMBERS = {
    "phase_rad": (-1e9, 1e9),
    "pixel_size_um": (1e-4, 1e6),
    "recorded_pixel_size_um": (1e-9, 1e9),
    "origin_x_px": (0, 1e6),
    "origin_y_px": (0, 1e6),
    "exposure_s": (1e-9, 1e6),
    "time_s": (-1e18, 1e18),
}
KEYS = ("role", "q_rad_per_um", "reference_name", *INTEGERS, *NUMBERS)


def _is_within(value: Any, low: float, high: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and bool(low <= float(value) <= high)


def check_name(name: Any) -> str:
    if isinstance(name, str) and re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}", name):
        return name
    raise Error(
        f"{name!r:.80} is not a usable name: use 1 to 64 letters, digits, '.', '_' or '-', "
        "starting with a letter or digit"
    )


def _check_integer(key: str, value: Any, low: int, high: int) -> int:
    if not _is_within(value, low, high) or value != int(value):
        raise Error(f'"{key}" must be a whole number from {low} to {high}, not {value!r:.40}')
    return int(value)


def _check_wavevector(value: Any) -> list[float]:
    q = list(value) if np.iterable(value) else []
    if len(q) != 2 or not all(_is_within(part, -1e6, 1e6) for part in q) or not 1e-9 < math.hypot(*q) < 1e6:
        raise Error('"q_rad_per_um" must be [qx, qy], two numbers that are not both zero')
    return [float(part) for part in q]


def _check_value(key: str, value: Any) -> Any:
    if key in INTEGERS:
        return _check_integer(key, value, *INTEGERS[key])
    if key in NUMBERS:
        low, high = NUMBERS[key]
        if not _is_within(value, low, high):
            raise Error(f'"{key}" must be a number from {low:g} to {high:g}, not {value!r:.40}')
        return float(value)
    if key == "q_rad_per_um":
        return _check_wavevector(value)
    if key == "reference_name":
        return check_name(value)
    if value not in ("sample", "reference", "dark"):
        raise Error(f'"role" is {value!r:.40}; use sample, reference or dark')
    return value


def check_keys(keys: Mapping[str, Any]) -> Json:
    """The stated keys of a frame's header. The daemon would ignore a misspelt one, so it is refused here."""
    for key in keys:
        if key not in KEYS:
            raise Error(f"a frame has no key '{key}'; use {', '.join(KEYS)}")
    return {key: _check_value(key, value) for key, value in keys.items() if value is not None}


def _check_pixels(image: ArrayLike) -> NDArray[Any]:
    if np.ma.is_masked(image):
        raise Error("a frame's mask would be lost; use image.astype('float32').filled(numpy.nan)")
    pixels = np.asarray(image)
    if pixels.ndim == 3 and pixels.shape[2] == 1:
        pixels = pixels[:, :, 0]
    if pixels.ndim != 2 or not pixels.size:
        raise Error(f'a frame\'s "shape" must be [rows, columns], not {list(pixels.shape)}')
    if pixels.dtype.kind not in "uif":
        raise Error(f'a frame\'s "type" is {pixels.dtype.name}; use integers or real numbers')
    kind = np.dtype(pixels.dtype.name if pixels.dtype.name in PIXEL_TYPES else "float32")
    if max(pixels.shape) > MOST_SIDE_PX or pixels.size * kind.itemsize > MOST_FRAME_BYTES:
        raise Error(
            f"a frame of {pixels.shape[1]} x {pixels.shape[0]} pixels is past the limit of "
            f"{MOST_SIDE_PX} a side and {MOST_FRAME_BYTES >> 20} MiB; crop or bin it"
        )
    return np.ascontiguousarray(pixels, kind.newbyteorder("<"))


def encode_frame(image: ArrayLike, keys: Mapping[str, Any]) -> tuple[bytes, NDArray[Any]]:
    """The two parts of a message. The pixels may be the caller's own."""
    pixels = _check_pixels(image)
    header = {"htype": "array-1.0", "shape": pixels.shape, "type": pixels.dtype.name, "role": "sample"}
    return json.dumps(header | check_keys(keys)).encode(), pixels


def plain(value: Any) -> Any:
    """A path or a NumPy value as JSON can hold it."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def encode_request(command: str, keys: Mapping[str, Any]) -> bytes:
    stated = {key: value for key, value in keys.items() if value is not None}
    try:
        return json.dumps({"command": command} | plain(stated), allow_nan=False).encode()
    except (TypeError, ValueError) as cause:
        raise Error(f"{command} takes only texts, finite numbers, lists and None: {cause}") from None


def decode_object(part: bytes, endpoint: str) -> Json:
    try:
        found = json.loads(part)
    except ValueError:
        found = None
    if not isinstance(found, dict):
        raise Error(f"{endpoint} sent a message that omtd would not; check the port")
    return found
