"""Reads what the product writes, with tifffile and json."""

import json
from dataclasses import dataclass
from enum import IntFlag
from xml.etree import ElementTree

import numpy as np
import tifffile

Flag = IntFlag(
    "Flag",
    "DARK NO_FRINGE NO_REFERENCE BAD_PIXELS SMALL_WINDOW OUT_OF_RANGE MASKED "
    "SATURATED HARMONICS WEAK NEGATIVE ISOTROPIC",
)


def read_maps(path):
    """Each map of an OME-TIFF by name, as an array of (time, row, column)."""
    with tifffile.TiffFile(path) as tif:
        names = [c.get("Name") for c in ElementTree.fromstring(tif.ome_metadata).iterfind(".//{*}Channel")]
        planes = np.array([page.asarray() for page in tif.pages])
    return {name: planes[i :: len(names)] for i, name in enumerate(names)}


@dataclass
class Result:
    series: dict
    report: dict

    @classmethod
    def read(cls, folder):
        return cls(read_maps(folder / "maps.ome.tif"), json.loads((folder / "summary.json").read_text()))

    def __getitem__(self, name):
        return self.series[name][0]

    @property
    def summary(self):
        return self.report["summary"]

    @property
    def warnings(self):
        return {warning["code"]: warning["message"] for warning in self.report["warnings"]}

    def flagged(self, flag):
        return self["flags"].astype(int) & flag != 0

    def centres(self):
        """The y and x of every cell, in pixels."""
        grid = self.report["grid"]
        rows, columns = np.indices(self["D"].shape) * grid["step_px"]
        return grid["y0_px"] + rows, grid["x0_px"] + columns

    def pulls(self, truth, name="D"):
        """Errors over stated errors, at all times."""
        return (self.series[name] - truth) / self.series[name + "_sigma"]


def assert_right(result, truth, name="D", where=..., bias=0.01):
    """Every cell lies within its error of the truth, and the errors are neither too small nor too large."""
    pulls = result.pulls(truth, name)[:, where]
    assert np.isfinite(pulls).all()
    assert abs(np.mean((result.series[name] / truth)[:, where]) - 1) < bias
    assert np.abs(pulls).max() < 5.5
    assert 0.8 < np.sqrt(np.mean(pulls**2)) < 1.25
