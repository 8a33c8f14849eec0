"""Noise-free recordings with a different response in each band of rows, and responses by quadrature."""

import numpy as np
from microscope import Microscope
from scipy.integrate import quad

BAND_PX = 32
OMEGAS = np.array([0.02, 0.1, 0.3, 1, 3, 10, 30])


def transform(kernel, s, time_s):
    """The Laplace transform of a kernel over its area. `time_s` is its rough length."""

    def integral(rate):
        def part(u, take):
            t = time_s * np.exp(u)
            return take(t * kernel(t) * np.exp(-rate * t)) / time_s

        pieces = {"points": np.arange(-24, 22, 2), "limit": 2000, "epsabs": 1e-9}
        real = quad(part, -26, 22, (np.real,), **pieces)[0]
        return real + 1j * quad(part, -26, 22, (np.imag,), **pieces)[0] if np.iscomplexobj(rate) else real

    return np.array([integral(rate) for rate in s]) / integral(0.0)


def banded_scope(tracer, bands=OMEGAS.size, **changes):
    """So bright that the engine's corrections for noise vanish."""
    extra = {"tracer.tau_s": None} | tracer
    bright = {"electrons": 1e10, "offset_adu": 0, "gain": 1, "dtype": "float32"}
    return Microscope(shape=(bands * BAND_PX, 64), window_px=3, step_px=4, extra=extra, **bright, **changes)


def record(scope, responses):
    """The sample and its reference. `responses` has a row for each wavevector and a column for each band."""
    planes = [np.repeat(row, BAND_PX)[:, None] for row in responses]
    return scope.light(planes).astype("float32"), scope.light(scope.responses(0)).astype("float32")


def in_bands(values):
    """A map's value in the middle of each band."""
    return values[4::8, 8]
