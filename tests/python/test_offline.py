"""Arrays and files through the engine."""

import locale
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import omt
import pytest
import results as files
import tifffile
from live import wait_for
from truth import assert_right


def test_the_example_reconstructs_arrays(scope, rig, example):
    rig(scope.settings())
    truths = scope.unit * np.array([0.5, 1, 2])
    cell = np.concatenate([scope.sample(d) for d in truths])
    found = example("python.md", "Reconstruct arrays", cell=cell, film=scope.reference(2))
    for result, truth in zip(found["results"], truths, strict=True):
        assert_right(result, truth)
        assert result.report["window_px"] == 12
    assert found["d"].shape == (3, 20, 25) and found["results"].frames["processed"] == 15


def test_files_arrays_and_the_command_agree_exactly(scope, rig, example, command):
    scope = scope.but(angles_deg=(10.0, 70.0, 130.0), extra={"pattern.first_frame": 2})
    sample, reference = scope.sample(sets=2, anisotropy=0.4, theta_deg=30), scope.reference(2)
    sample = np.concatenate([sample[4:6], sample])
    rig(scope.settings())
    tifffile.imwrite("cell.tif", sample)
    tifffile.imwrite("film.tif", reference)
    command("reconstruct", "cell.tif", "--reference", "film.tif", "--output", "cli", "--config", "rig.ini")
    expected = files.read_maps("cli/maps.ome.tif")
    from_files = example("python.md", "Reconstruct files")["results"]
    from_arrays = omt.reconstruct(iter(sample), list(reference), scope.settings())
    written = files.read_maps("cell-maps/maps.ome.tif")
    assert list(from_arrays[0].maps) == list(expected)
    for name, maps in expected.items():
        for found in from_files.stack(name), from_arrays.stack(name), written[name]:
            np.testing.assert_array_equal(found, maps)
    assert np.median(from_arrays[1]["theta"]) == pytest.approx(30, abs=1)
    with pytest.raises(omt.Error, match="force"):
        omt.reconstruct_files("cell.tif", "film.tif", config="rig.ini", output="cli")
    omt.reconstruct_files("cell.tif", "film.tif", config="rig.ini", output="cli", force=True)


def test_a_channel_is_chosen_and_nothing_is_written(scope, rig, save):
    channels = np.stack([scope.sample(), scope.sample(3 * scope.unit)], axis=1)
    tifffile.imwrite("µ.tif", channels, imagej=True, metadata={"axes": "TCYX"})
    arguments = Path("µ.tif"), [save(scope.reference())], scope.settings()
    with pytest.raises(omt.Error, match="channel"):
        omt.reconstruct_files(*arguments)
    with pytest.raises(omt.Error, match="counts from 1"):
        omt.reconstruct_files(*arguments, channel=0)
    assert_right(omt.reconstruct_files(*arguments, channel=2)[0], 3 * scope.unit)
    assert len(list(Path().iterdir())) == 2


def test_settings_take_python_values(scope):
    settings = scope.settings() | {"pattern": {"phases_rad": np.array(scope.phases_rad), "angles_deg": (25,)}}
    settings |= {
        "analysis.combine_sets": "all",
        "analysis.step_px": None,
        "analysis.window_px": np.float32(10),
    }
    (result,) = omt.reconstruct(scope.sample(sets=4).astype(float), scope.reference(4), settings)
    assert_right(result, scope.unit)
    assert result.summary["sets_combined"] == 4 and result.report["grid"]["step_px"] == 10


def test_left_over_frames_are_warned_of(scope):
    with pytest.warns(omt.QualityWarning, match="incomplete_set"):
        done = omt.reconstruct(scope.sample(sets=2)[:-1], scope.reference(), scope.settings(), maps=False)
    assert len(done) == 1 and not done[0].maps and done.frames["dropped"] == 2


def test_errors_carry_the_cause(scope):
    sample, reference, settings = scope.sample(), scope.reference(), scope.settings()
    for arguments, says in [
        ((sample, reference, settings | {"tracer.tau": 1}), "did you mean 'tracer.tau_s'"),
        ((sample, reference, settings | {"tracer.tau_s": None}), "tracer.tau_s"),
        ((sample, reference, settings | {"tracer.tau_s": True}), "tracer.tau_s"),
        ((sample, reference, settings | {"tracer.tau_s": "1\0" + "0"}), "NUL"),
        ((sample, reference, settings | {"camera.pixel_size_um": None}), "camera.pixel_size_um"),
        ((sample[0], reference, settings), "stack of frames"),
        ((sample[:2], reference, settings), "the sample is not usable"),
        (([], reference, settings), "the sample .* no frames"),
        ((sample, [], settings), "the reference .* no frames"),
        ((sample, reference[:2], settings), "reference"),
        ((sample[:, :100], reference, settings), "200 x 100"),
        ((sample, scope.but(depth=0).reference(), settings), "reference was refused"),
        ((sample, reference, "rig.ini"), "config="),
        (("cell.tif", reference, settings), "reconstruct_files"),
    ]:
        with pytest.raises(omt.Error, match=says):
            omt.reconstruct(*arguments)
    with pytest.raises(omt.Error, match="absent.tif"):
        omt.reconstruct_files("absent.tif", "absent.tif", settings)


def test_a_decimal_comma_is_refused(scope, monkeypatch):
    monkeypatch.setattr(locale, "localeconv", lambda: {"decimal_point": ","})
    with pytest.raises(omt.Error, match="LC_NUMERIC"):
        omt.reconstruct(scope.sample(), scope.reference(), scope.settings())


@pytest.mark.filterwarnings("ignore::omt.QualityWarning")
def test_runs_in_several_threads_do_not_mix(scope, save, tmp_path):
    truths, reference = [scope.unit * d for d in (0.5, 1, 2, 3)], save(scope.reference())

    def run(path):
        return omt.reconstruct_files(path, reference, scope.settings(), output=tmp_path / path.stem)

    with ThreadPoolExecutor(4) as pool:
        for done, truth in zip(pool.map(run, [save(scope.sample(d)) for d in truths]), truths, strict=True):
            assert_right(done[0], truth)


def test_ctrl_c_stops_files_and_leaves_nothing(scope, rig, save, tmp_path):
    sample, reference = save(scope.sample(sets=20)), save(scope.reference())
    rig(scope.settings() | {"analysis.step_px": 2})
    script = f"""
import omt, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
samples = [{sample.name!r}] * 200
omt.reconstruct_files(samples, {reference.name!r}, config="rig.ini", output="out", maps=False)"""
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, text=True) as child:
        try:
            wait_for(lambda: list(tmp_path.glob(".omt-draft-*/*/maps*")))
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=30)[1].endswith("KeyboardInterrupt\n")
        finally:
            child.kill()
    assert not Path("out").exists() and not list(tmp_path.glob(".*"))
