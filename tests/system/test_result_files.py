"""A script written for the first version of an output folder can read today's."""

import csv
from pathlib import Path

import numpy as np
import pytest
from microscope import Microscope
from results import Result

FIXTURES = Path(__file__).parents[1] / "fixtures"


def outline(value, path=""):
    """The path and the type of everything in a JSON value. Null stands for a number that is unknown."""
    if isinstance(value, dict):
        return {entry for key, item in value.items() for entry in outline(item, f"{path}.{key}")}
    if isinstance(value, list):
        return {(path, list)} | {entry for item in value for entry in outline(item, f"{path}[]")}
    return {(path, str if isinstance(value, str) else float)}


def columns(folder):
    return set(next(csv.reader((folder / "summary.csv").read_text().splitlines())))


def test_an_output_has_all_that_version_1_had(omt, tmp_path):
    """results-1 was made from recording-1, which shows the default Microscope."""
    omt("reconstruct", FIXTURES / "recording-1", "--output", tmp_path)
    old, new = Result.read(FIXTURES / "results-1"), Result.read(tmp_path)
    assert outline(old.report) <= outline(new.report)
    assert columns(FIXTURES / "results-1") <= columns(tmp_path)
    assert all(name_and_unit in new.report["maps"] for name_and_unit in old.report["maps"])
    for result in old, new:
        assert result.report["version"] == 1
        assert list(result.series) == [entry["name"] for entry in result.report["maps"]]
        assert result.series["D"].shape == (2, 6, 8)
        assert np.nanmedian(result.series["D"]) == pytest.approx(Microscope().unit, rel=0.02)
