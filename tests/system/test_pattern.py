"""Finding the stripes with no metadata but their counts."""

import json

import numpy as np
import pytest
from microscope import Microscope, equal_steps


@pytest.fixture
def find(omt, save):
    def run(scope, frames, *options, status=0):
        counts = [
            f"--set=pattern.directions={len(scope.angles_deg)}",
            f"--set=pattern.phases={len(scope.phases_rad)}",
        ]
        done = omt(
            "pattern", save(frames), "--json", "--set=camera.offset_adu=120", *counts, *options, status=status
        )
        return done.stderr if status else json.loads(done.stdout)["patterns"]

    return run


def bins_off(scope, patterns):
    """How far each wavevector is from the true one, or its opposite, in FFT bins."""
    angles = np.radians([p["angle_deg"] for p in patterns])
    found = np.column_stack([np.cos(angles), np.sin(angles)]) / np.array([[p["period_px"]] for p in patterns])
    true = scope.wavevectors * scope.pixel_um / (2 * np.pi)
    return np.minimum(
        *(np.linalg.norm((found - sign * true) * scope.shape[::-1], axis=1) for sign in (1, -1))
    )


@pytest.mark.parametrize("period", [2.1, 2.6, 4.0, 9.4, 41.0])
@pytest.mark.parametrize("phases", [1, 2, 3, 5])
def test_wavevectors_on_a_textured_sample(find, period, phases):
    scope = Microscope(period_px=period, angles_deg=(0, 58.3, 121.7), phases_rad=equal_steps(phases))
    patterns = find(scope, scope.digitise(scope.light([0.6] * 3) * scope.texture(0.3)))
    assert bins_off(scope, patterns).max() < (0.04 if phases > 1 else 0.1)
    assert [p["contrast"] for p in patterns] == pytest.approx([0.48] * 3, abs=0.03)


def test_each_frames_phase(find):
    scope = Microscope(phases_rad=(0.5, 2.0, -2.4, -0.9), angles_deg=(200,))
    (pattern,) = find(scope, scope.sample())
    assert pattern["angle_deg"] == pytest.approx(-160, abs=0.01)
    assert pattern["phases_rad"] == pytest.approx(scope.phases_rad, abs=0.02)


def test_the_table_gives_micrometres_only_with_a_pixel_size(omt, save):
    command = "pattern", save(Microscope().sample()), "--set=pattern.phases=3"
    assert omt(*command).stdout.splitlines()[1].split()[2] == "unknown"
    row = omt(*command, "--set=camera.pixel_size_um=0.1").stdout.splitlines()[1].split()
    assert [float(field) for field in row[1:4]] == pytest.approx([9.4, 0.94, 25], rel=1e-3)


def test_a_stronger_harmonic_is_not_taken_for_the_fundamental(find):
    scope = Microscope(phases_rad=equal_steps(5), period_px=11.2, depth=0.25)
    second = scope.but(period_px=5.6, depth=0.6, phases_rad=2 * np.array(scope.phases_rad))
    (pattern,) = find(scope, scope.digitise(scope.light([1]) + second.light([1]) - scope.electrons))
    assert pattern["period_px"] == pytest.approx(11.2, abs=0.005)


def test_stripes_away_from_the_middle_of_a_large_frame(find):
    scope = Microscope(shape=(200, 2400), phases_rad=(0,))
    response = np.indices(scope.shape)[1] < 600
    assert bins_off(scope, find(scope, scope.digitise(scope.light([response])))).max() < 0.2


@pytest.mark.parametrize("phases", [1, 3])
@pytest.mark.parametrize("scene", ["flat", "texture", "blob", "constant"])
def test_no_fringe_is_refused(find, phases, scene):
    scope = Microscope(depth=0, phases_rad=equal_steps(phases))
    y, x = np.indices(scope.shape)
    shade = {"texture": scope.texture(), "blob": 0.1 + (np.hypot(x - 140, y - 100) < 60)}.get(scene, 1)
    frames = scope.digitise(scope.light([1]) * shade)
    assert "no stripes" in find(scope, frames * 0 + 500 if scene == "constant" else frames, status=1)


def test_the_spectrum_is_drawn_and_not_overwritten(find, tmp_path):
    scope, plot = Microscope(), tmp_path / "spectrum.png"
    find(scope, scope.sample(), "--plot", plot)
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert "--force" in find(scope, scope.sample(), "--plot", plot, status=1)
