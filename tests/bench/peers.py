"""Other ways to do the engine's job. Each peer is made for a Microscope, and turns the three phase steps of
one direction into a level and a squared amplitude on the grid; `job` does the rest for all of them alike.
None checks for hot or saturated pixels, flicker or wrong steps, as the engine does."""

import functools

import fringes
import numpy as np
import pyfftw
from scipy import fft

F = np.float32


def fold_phases(frames):
    """The mean of three equal steps, and the two parts of their fringe."""
    a, b, c = frames.astype(F)
    total = a + b + c
    return total / F(3), a - total / F(3), (c - b) / F(np.sqrt(3))


class Bands:
    """A Gaussian window with a carrier along one axis, as a banded matrix in dense tiles."""

    def __init__(self, size, sigma, step, q):
        centres = (step - 1) / 2 + step * np.arange(size // step)
        d = np.arange(size) - centres[:, None]
        w = np.exp(-0.5 * (d / sigma) ** 2) * (np.abs(d) <= 3 * sigma)
        w /= w.sum(axis=1, keepdims=True)
        self.squares = (w * w).sum(axis=1).astype(F)
        self.cells, self.tiles, tile = len(centres), [], max(4, 64 // step)
        for first in range(0, self.cells, tile):
            rows = slice(first, first + tile)
            used = np.flatnonzero(w[rows].any(axis=0))
            span = slice(used[0], used[-1] + 1)
            self.tiles.append((rows, span, w[rows, span].astype(F)))
        self.carrier = np.exp(-1j * q * np.arange(size)).astype(np.complex64)

    def apply(self, image):
        out = np.empty((self.cells, image.shape[1]), F)
        for rows, span, weights in self.tiles:
            np.matmul(weights, image[span], out=out[rows])
        return out


class NumPy:
    """Combines the phases first, and filters by matrix products at the grid's cells alone."""

    name = "NumPy"

    def __init__(self, scope):
        self.axes = [
            [
                Bands(n, scope.window_px, scope.step_px, k * scope.pixel_um)
                for n, k in zip(scope.shape, q[::-1], strict=True)
            ]
            for q in scope.wavevectors
        ]

    def demodulate(self, frames, direction):
        down, along = self.axes[direction]
        level, real, imaginary = fold_phases(frames)
        fringe = np.empty(level.shape, np.complex64)
        fringe.real, fringe.imag = real, imaginary
        fringe *= down.carrier[:, None]
        lines = down.apply(fringe.view(F)).view(np.complex64) * along.carrier
        cells = along.apply(np.ascontiguousarray(lines.T).view(F)).view(np.complex64).T
        return along.apply(down.apply(level).T).T, cells.real**2 + cells.imag**2


class Fftw:
    """Cuts the sideband and the centre out of the spectrum, and transforms those back at the grid's size."""

    name = "FFTW sideband filter"

    def __init__(self, scope):
        self.scope, self.small = scope, [n // scope.step_px for n in scope.shape]
        self.complex = pyfftw.builders.fft2(
            pyfftw.empty_aligned(scope.shape, np.complex64), planner_effort="FFTW_MEASURE"
        )
        self.real = pyfftw.builders.rfft2(pyfftw.empty_aligned(scope.shape, F), planner_effort="FFTW_MEASURE")

    def cut(self, spectrum, q, half):
        bins, gains = [], []
        for size, small, k in zip(self.scope.shape, self.small, q, strict=True):
            near = round(k * size / (2 * np.pi)) + np.fft.fftfreq(small, 1 / small).astype(int)
            bins.append(near % size)
            gains.append(
                np.exp(-0.5 * ((2 * np.pi * near / size - k) * self.scope.window_px) ** 2).astype(F)
                * F(small / size)
            )
        if half:
            bins[1], gains[1] = (part[: self.small[1] // 2] for part in (bins[1], gains[1]))
        return spectrum[np.ix_(*bins)] * np.outer(*gains)

    def demodulate(self, frames, direction):
        level, self.complex.input_array.real, self.complex.input_array.imag = fold_phases(frames)
        cells = fft.ifft2(
            self.cut(self.complex(), self.scope.wavevectors[direction][::-1] * self.scope.pixel_um, False)
        )
        return fft.irfft2(self.cut(self.real(level), (0, 0), True), self.small), cells.real**2 + cells.imag**2


class Fringes:
    """PyPI's fringes decodes each pixel's brightness and modulation, which the window then averages."""

    name = "fringes"

    def __init__(self, scope):
        self.decoder = fringes.Fringes()
        for key, value in {
            "Y": scope.shape[0],
            "X": scope.shape[1],
            "axes": 0,
            "K": 1,
            "N": 3,
            "v": 1,
        }.items():
            setattr(self.decoder, key, value)
        self.down, self.along = (Bands(n, scope.window_px, scope.step_px, 0) for n in scope.shape)

    def demodulate(self, frames, _):
        decoded = self.decoder.decode(frames[..., None], unwrap=False, threads=1)
        level, amplitude = (self.along.apply(self.down.apply(np.squeeze(plane)).T).T for plane in decoded[:2])
        return level, amplitude**2


@functools.cache
def squared_weights(shape, sigma, step):
    return np.outer(*(Bands(n, sigma, step, 0).squares for n in shape))


def contrasts(peer, scope, frames):
    """Each direction's contrast, and its variance."""
    found, squares = [], squared_weights(scope.shape, scope.window_px, scope.step_px)
    for direction, steps in enumerate(frames.reshape(-1, 3, *scope.shape)):
        level, square = peer.demodulate(steps, direction)
        light = level - F(scope.offset_adu)
        contrast, electrons = np.sqrt(square) / light, light * F(scope.gain)
        variance = (2 - contrast**2) * (electrons + F(scope.read_noise_e**2)) / (3 * electrons**2) * squares
        found.append((contrast, variance))
    return found


def job(peer, scope, frames, reference):
    """The tensor's maps with their errors, by weighted least squares. `reference` is from `contrasts`."""
    x, y = scope.wavevectors.T
    design = (scope.tau_s * np.column_stack([x * x + y * y, x * x - y * y, 2 * x * y])).astype(F)
    omegas, weights = [], []
    for (c, variance), (c0, variance0) in zip(contrasts(peer, scope, frames), reference, strict=True):
        omegas.append(c0 / c - 1)
        weights.append((c / c0) ** 2 / (variance / c**2 + variance0 / c0**2))
    weights = np.array(weights)
    a, b, c, d, e, f = np.tensordot(
        (design[:, [0, 0, 0, 1, 1, 2]] * design[:, [0, 1, 2, 1, 2, 2]]).T, weights, 1
    )
    right = np.tensordot(design.T, weights * omegas, 1)
    inverse = [d * f - e * e, c * e - b * f, b * e - c * d, a * f - c * c, b * c - a * e, a * d - b * b]
    scale = 1 / (a * inverse[0] + b * inverse[1] + c * inverse[2])
    mm, mh, ms, hh, hs, ss = (part * scale for part in inverse)
    md, half, shear = (
        p * right[0] + q * right[1] + r * right[2] for p, q, r in ((mm, mh, ms), (mh, hh, hs), (ms, hs, ss))
    )
    radius = np.sqrt(half**2 + shear**2)
    cos, sin = half / radius, shear / radius

    def sigma(u, v, w):
        return np.sqrt(u * u * mm + v * v * hh + w * w * ss + 2 * (u * v * mh + u * w * ms + v * w * hs))

    return {
        "D": (md, np.sqrt(mm)),
        "Dxx": (md + half, np.sqrt(mm + hh + 2 * mh)),
        "Dyy": (md - half, np.sqrt(mm + hh - 2 * mh)),
        "Dxy": (shear, np.sqrt(ss)),
        "D_major": (md + radius, sigma(1, cos, sin)),
        "D_minor": (md - radius, sigma(1, -cos, -sin)),
        "A": (radius / md, sigma(-radius / md, cos, sin) / md),
        "theta": (
            np.degrees(np.arctan2(shear, half) / 2) % 180,
            np.degrees(sigma(0, -sin, cos) / (2 * radius)),
        ),
    }
