"""The installed programs do the main job, away from the checkout."""

from installation import run
from microscope import Microscope, flags_for
from results import Result, assert_right
from tifffile import imwrite


def test_a_recording_becomes_the_right_map(installed, tmp_path):
    scope = Microscope()
    imwrite(tmp_path / "sample.tif", scope.sample(), photometric="minisblack", metadata=None)
    imwrite(tmp_path / "film.tif", scope.reference(), photometric="minisblack", metadata=None)
    job = "reconstruct", "sample.tif", "--reference", "film.tif", "--output", "maps"
    installed.omt(*job, *flags_for(scope.settings()), cwd=tmp_path)
    assert_right(Result.read(tmp_path / "maps"), scope.unit)
    assert (tmp_path / "maps/preview.png").read_bytes().startswith(b"\x89PNG")


def test_a_stream_becomes_the_right_map(installed, start_daemon):
    scope = Microscope()
    daemon = start_daemon(installed, scope.settings())
    daemon.send_reference(scope)
    daemon.send_set(scope, scope.sample())
    assert_right(daemon.result(), scope.unit)


def test_no_binary_looks_for_libraries_in_the_build(installed):
    for name in "bin/omt", "bin/omtd", "libomt-client.so":
        assert "PATH)" not in run("readelf", "--dynamic", installed.find(name)).stdout


def test_installing_again_keeps_the_settings(made):
    assert (made / "again/bin/omtd").exists()
    assert (made / "again/etc/omt/omtd.ini").read_text() == "# mine\n"
