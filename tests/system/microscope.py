"""Recordings whose answer is known in closed form. Nothing here uses the product's code."""

from dataclasses import dataclass, field, replace

import numpy as np


@dataclass
class Microscope:
    shape: tuple = (240, 300)
    pixel_um: float = 0.11
    tau_s: float = 2e-3
    period_px: float | tuple = 9.4
    angles_deg: tuple = (25.0,)
    phases_rad: tuple = tuple(2 * np.pi * np.arange(3) / 3)
    depth: float = 0.8
    electrons: float = 1000.0
    offset_adu: float = 120.0
    gain: float = 0.6
    read_noise_e: float = 2.0
    window_px: float = 8.0
    step_px: int = 8
    dtype: str = "uint16"
    seed: int = 1
    extra: dict = field(default_factory=dict)  # more settings; None takes one out

    def __post_init__(self):
        self.rng = np.random.default_rng(self.seed)

    def but(self, **changes):
        return replace(self, **{"seed": self.seed + 1} | changes)

    @property
    def periods_px(self):
        return np.broadcast_to(self.period_px, len(self.angles_deg))

    @property
    def wavevectors(self):
        """In rad/um, one row for each angle."""
        angles = np.radians(self.angles_deg)
        length = 2 * np.pi / (self.periods_px * self.pixel_um)
        return np.column_stack([length * np.cos(angles), length * np.sin(angles)])

    @property
    def unit(self):
        """The D at which the first wavevector has Omega = 1."""
        return 1 / (self.tau_s * np.sum(self.wavevectors[0] ** 2))

    def responses(self, d, anisotropy=0.0, theta_deg=0.0):
        along = 1 + anisotropy * np.cos(2 * np.radians(np.subtract(self.angles_deg, theta_deg)))
        lengths = np.sum(self.wavevectors**2, axis=1)
        return [1 / (1 + self.tau_s * d * a * q2) for a, q2 in zip(along, lengths, strict=True)]

    def light(self, responses, shift_rad=0.0, phases_rad=None):
        """The expected electrons in each frame of one set."""
        y, x = np.indices(self.shape) * self.pixel_um
        frames = [
            1 + self.depth * np.real(response * np.exp(1j * (qx * x + qy * y + phase + shift_rad)))
            for (qx, qy), response in zip(self.wavevectors, responses, strict=True)
            for phase in (self.phases_rad if phases_rad is None else phases_rad)
        ]
        return self.electrons * np.array(frames)

    def digitise(self, electrons):
        read = self.rng.poisson(electrons) + self.read_noise_e * self.rng.standard_normal(electrons.shape)
        counts = read / self.gain + self.offset_adu
        if self.dtype == "float32":
            return counts.astype(np.float32)
        limits = np.iinfo(self.dtype)
        return np.clip(np.rint(counts), limits.min, limits.max).astype(self.dtype)

    def sample(self, d=None, sets=1, **tensor):
        light = self.light(self.responses(self.unit if d is None else d, **tensor))
        return self.digitise(np.concatenate([light] * sets))

    def reference(self, sets=1, brighter=2.0):
        return self.digitise(brighter * np.concatenate([self.light(self.responses(0))] * sets))

    def texture(self, strength=0.5):
        """Uneven labelling, with a grain fine enough to have power at the stripes' frequency."""
        ky, kx = np.meshgrid(*(2 * np.pi * np.fft.fftfreq(n) for n in self.shape), indexing="ij")
        noise = np.fft.fft2(self.rng.standard_normal(self.shape))
        grain = np.fft.ifft2(noise * np.exp(-2 * (kx**2 + ky**2))).real
        return np.exp(strength * grain / grain.std())

    def settings(self):
        def listed(values):
            return ", ".join(repr(float(v)) for v in values)

        keys = {
            "camera.pixel_size_um": self.pixel_um,
            "camera.offset_adu": self.offset_adu,
            "camera.gain_e_per_adu": self.gain,
            "camera.read_noise_e": self.read_noise_e,
            "tracer.tau_s": self.tau_s,
            "pattern.period_um": listed(self.periods_px * self.pixel_um),
            "pattern.angles_deg": listed(self.angles_deg),
            "pattern.phases_rad": listed(self.phases_rad),
            "analysis.window_px": self.window_px,
            "analysis.step_px": self.step_px,
        } | self.extra
        return {key: value for key, value in keys.items() if value is not None}


def equal_steps(count):
    return tuple(2 * np.pi * np.arange(count) / count)


def flags_for(settings):
    return [part for key, value in settings.items() for part in ("--set", f"{key}={value}")]
