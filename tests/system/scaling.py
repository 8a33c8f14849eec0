"""./run scaling: the daemon's time and memory at the usual size of each thing, and at ten times that."""

import os
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import zmq
from live import Daemon
from microscope import Microscope, equal_steps

MOST_RATIO = 15  # ten, and room for noise and caches


@dataclass
class Load:
    side_px: int = 512
    phases: int = 3
    wavevectors: int = 3
    sets: int = 150
    references: int = 10
    subscribers: int = 2
    header_bytes: int = 2000


TENFOLD = {
    "pixels in a frame": {"side_px": 1620},
    "phases": {"phases": 30},
    "wavevectors": {"wavevectors": 30},
    "length of the stream": {"sets": 1500},
    "references": {"references": 100},
    "subscribers": {"subscribers": 20},
    "size of a header": {"header_bytes": 20000},
}


def measure(build, folder, load):
    """The processor time that the stream took, and the peak memory."""
    angles = tuple(5 + np.arange(load.wavevectors) * 180 / load.wavevectors)
    scope = Microscope(shape=(load.side_px,) * 2, angles_deg=angles, phases_rad=equal_steps(load.phases))
    daemon = Daemon(build / "bin/omtd", folder, scope.settings(), [])
    try:
        daemon.connect()
        daemon.send_reference(scope, reference_name="film")
    finally:
        daemon.stop()
    for number in range(1, load.references):
        os.link(folder / "state/references/film.tif", folder / f"state/references/copy{number}.tif")
    daemon = Daemon(build / "bin/omtd", folder, scope.settings(), [])
    try:
        daemon.connect()
        others = [daemon.subscribe(b"maps") for _ in range(1, load.subscribers)]
        frames = scope.sample()
        for number in range(load.sets + 1):
            daemon.send_set(scope, frames, padding="x" * load.header_bytes)
            assert abs(daemon.result().summary["D_median"] / scope.unit - 1) < 0.01
            for other in others:
                while other.poll(0, zmq.POLLIN):
                    other.recv_multipart()
            if not number:
                before = daemon.usage()
        after = daemon.usage()
    finally:
        daemon.stop()
    return np.array([after.processor_s - before.processor_s, after.peak_mib])


def main():
    def run(load):
        with tempfile.TemporaryDirectory() as folder:
            return measure(Path(__file__).parents[2] / "build", Path(folder), load)

    usual, worst = np.median([run(Load()) for _ in range(3)], axis=0), 0
    print(f"The usual: {Load()} takes {usual[0]:.2f} s and {usual[1]:.0f} MiB.")
    print("| ten times the | times the processor time | times the peak memory |\n|---|---|---|")
    for name, changes in TENFOLD.items():
        ratios = run(replace(Load(), **changes)) / usual
        worst = max(worst, *ratios)
        print(f"| {name} | {ratios[0]:.1f} | {ratios[1]:.1f} |", flush=True)
    return 0 if worst < MOST_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())
