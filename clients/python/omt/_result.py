"""One result, from the daemon or from the engine."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import Error
from ._messages import Json

VERSION = 1
INVALID_FLAGS = 511


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Maps on one grid, and the report of how they were made. docs/results.md describes both."""

    report: Json
    maps: dict[str, NDArray[np.float32]]

    def __getitem__(self, name: str) -> NDArray[np.float32]:
        if name not in self.maps:
            held = ", ".join(self.maps) or "none, since maps=False"
            raise KeyError(f"there is no map {name!r}; this result has {held}")
        return self.maps[name]

    def __contains__(self, name: str) -> bool:
        return name in self.maps

    def __repr__(self) -> str:
        d, sigma = (self.summary.get(key, math.nan) for key in ("D_median", "D_median_sigma"))
        return f"<omt.Result of set {self.report['set']}: median D = {d:.4g} +- {sigma:.2g} um^2/s>"

    @property
    def summary(self) -> Json:
        """The report's summary, with NaN for a number that could not be measured."""
        return {key: math.nan if value is None else value for key, value in self.report["summary"].items()}

    @property
    def warnings(self) -> dict[str, str]:
        """Messages by code."""
        return by_code(self.report["warnings"])

    @property
    def units(self) -> dict[str, str]:
        return {entry["name"]: entry["unit"] for entry in self.report["maps"]}

    @property
    def valid(self) -> NDArray[np.bool_]:
        """The cells that the summary uses."""
        valid: NDArray[np.bool_] = self["flags"].astype(np.int32) & INVALID_FLAGS == 0
        return valid

    @property
    def extent_um(self) -> tuple[float, float, float, float]:
        """The maps' left, right, bottom and top edges, from the centre of the frame's first pixel."""
        grid, (rows, columns) = self.report["grid"], self.report["shape"]
        pixel_um = self.report["pixel_size_um"]
        step_um = grid["step_px"] * pixel_um
        left, top = (grid[key] * pixel_um - step_um / 2 for key in ("x0_px", "y0_px"))
        return left, left + columns * step_um, top + rows * step_um, top


def by_code(warnings: Sequence[Json]) -> dict[str, str]:
    return {warning["code"]: warning["message"] for warning in warnings}


def decode_result(report: Json, planes: Sequence[Any]) -> Result:
    """`planes` holds a buffer for each map, or is empty. They are copied."""
    if report.get("version") != VERSION:
        raise Error(f"a result has version {report.get('version')}, not {VERSION}; upgrade omt")
    try:
        pairs = zip(report["maps"], planes, strict=True) if len(planes) else ()
        maps = {m["name"]: np.frombuffer(plane, "<f4").reshape(report["shape"]).copy() for m, plane in pairs}
    except (KeyError, TypeError, ValueError):
        raise Error("a result's maps do not fit its header; check the port") from None
    return Result(report, maps)
