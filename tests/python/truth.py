"""Compares the package's results with the closed form of tests/system/microscope.py."""

import numpy as np


def assert_right(result, truth):
    pulls = (result["D"] - truth) / result["D_sigma"]
    assert np.isfinite(pulls).all() and np.abs(pulls).max() < 5.5
    assert 0.7 < np.sqrt(np.mean(pulls**2)) < 1.4
    assert abs(np.mean(result["D"]) / truth - 1) < 0.015
