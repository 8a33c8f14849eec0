"""The C engine, as clients/python/engine.h declares it. It is loaded at its first use."""

import ctypes
import functools
import json
import locale
import os
from collections.abc import Iterator, Sequence
from ctypes import POINTER, byref, c_bool, c_char_p, c_float, c_int, c_size_t, c_void_p
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._config import AnyPath
from ._errors import Error
from ._messages import Json
from ._result import Result, decode_result

ErrorText = ctypes.c_char * 1024
Texts = POINTER(c_char_p)


class Choice(ctypes.Structure):
    _fields_ = [("channel", c_int), ("z", c_int), ("position", c_int), ("all_pages", c_bool)]


class Item(ctypes.Structure):
    _fields_ = [("report", c_char_p), ("values", POINTER(c_float)), ("value_count", c_size_t)]


SIGNATURES: dict[str, tuple[Any, ...]] = {
    "create": (c_int, POINTER(c_void_p), c_char_p, Texts, c_int, c_bool, ErrorText),
    "destroy": (None, POINTER(c_void_p)),
    "push": (c_int, c_void_p, c_char_p, c_void_p, c_size_t, ErrorText),
    "finish": (c_int, c_void_p, ErrorText),
    "files": (c_int, c_void_p, Texts, c_int, Texts, c_int, POINTER(Choice), c_char_p, c_bool, ErrorText),
    "account": (c_char_p, c_void_p),
    "cancel": (None, c_void_p),
    "next": (POINTER(Item), c_void_p),
    "item_destroy": (None, POINTER(POINTER(Item))),
}


@functools.cache
def _load() -> ctypes.CDLL:
    path = Path(__file__).with_name("libomt-engine.so")
    if not path.exists():
        raise Error(
            "this installation has only the client, not the engine; send the frames to omtd, "
            "or install the package on Linux without OMT_CLIENT_ONLY"
        )
    try:
        library = ctypes.CDLL(str(path))
    except OSError as cause:
        raise Error(
            f"cannot load the engine ({cause}); install that library, or build the wheel here"
        ) from None
    for name, (result, *arguments) in SIGNATURES.items():
        function = getattr(library, f"omt_run_{name}")
        function.restype, function.argtypes = result, arguments
    return library


def _encode(text: AnyPath) -> bytes:
    encoded = os.fsencode(text)
    if 0 in encoded:
        raise Error(f"{text!r} holds a NUL character")
    return encoded


def _encode_all(texts: Sequence[AnyPath]) -> "ctypes.Array[c_char_p]":
    return (c_char_p * len(texts))(*map(_encode, texts))


def _check(function: Any, *arguments: Any) -> None:
    error = ErrorText()
    if function(*arguments, error):
        raise Error(error.value.decode(errors="replace"))


class Run:
    def __init__(self, config: AnyPath | None, assignments: Sequence[str], maps: bool) -> None:
        self._library = _load()
        if locale.localeconv()["decimal_point"] != ".":
            raise Error(
                "the engine needs a decimal point; call locale.setlocale(locale.LC_NUMERIC, 'C') first"
            )
        self._borrowed = None if config is None else _encode(config), _encode_all(assignments)
        self._run = c_void_p()
        _check(self._library.omt_run_create, byref(self._run), *self._borrowed, len(assignments), maps)

    def destroy(self) -> None:
        self._library.omt_run_destroy(byref(self._run))

    def push(self, header: bytes, pixels: NDArray[Any]) -> None:
        _check(self._library.omt_run_push, self._run, header, pixels.ctypes.data, pixels.nbytes)

    def finish(self) -> None:
        _check(self._library.omt_run_finish, self._run)

    def files(
        self,
        samples: Sequence[AnyPath],
        references: Sequence[AnyPath],
        choice: Choice,
        output: AnyPath | None,
        force: bool,
    ) -> None:
        paths = _encode_all(samples), len(samples), _encode_all(references), len(references)
        folder = None if output is None else _encode(output)
        _check(self._library.omt_run_files, self._run, *paths, byref(choice), folder, force)

    def cancel(self) -> None:
        self._library.omt_run_cancel(self._run)

    def account(self) -> Json:
        return dict(json.loads(self._library.omt_run_account(self._run)))

    def waiting(self) -> Iterator[Result]:
        while item := self._library.omt_run_next(self._run):
            try:
                report, count = json.loads(item.contents.report), item.contents.value_count
                values = np.ctypeslib.as_array(item.contents.values, (count,)) if count else None
                result = decode_result(
                    report, [] if values is None else np.split(values, len(report["maps"]))
                )
            finally:
                self._library.omt_run_item_destroy(byref(item))
            yield result
