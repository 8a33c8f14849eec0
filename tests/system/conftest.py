"""Fixtures that run the built programs as users do. OMT_BUILD names the build folder."""

import itertools
import os
import subprocess
from pathlib import Path

import pytest
import tifffile
from live import Daemon
from microscope import flags_for
from results import Result

os.environ["ASAN_OPTIONS"] = os.environ["UBSAN_OPTIONS"] = "exitcode=99"  # 1 and 2 have a meaning


@pytest.fixture(scope="session")
def build():
    return Path(os.environ.get("OMT_BUILD", Path(__file__).parents[2] / "build"))


@pytest.fixture(scope="session")
def omt(build):
    def run(*arguments, status=0, program="omt", timeout=120, **options):
        command = [build / "bin" / program, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture
def save(tmp_path):
    """Writes frames as a plain TIFF stack, and returns its path."""
    numbers = itertools.count()

    def write(frames):
        path = tmp_path / f"stack{next(numbers)}.tif"
        tifffile.imwrite(path, frames, photometric="minisblack", metadata=None)
        return path

    return write


@pytest.fixture
def reconstruct(omt, save, tmp_path):
    """Returns the Result; or, with refused=True, the error text, having checked that nothing was left."""
    numbers = itertools.count()

    def run(scope, sample=None, reference=None, *options, refused=False):
        folder = tmp_path / f"out{next(numbers)}"
        sample = save(scope.sample() if sample is None else sample)
        reference = save(scope.reference() if reference is None else reference)
        arguments = [sample, "--reference", reference, "--output", folder, *flags_for(scope.settings())]
        done = omt("reconstruct", *arguments, *options, status=int(refused))
        if not refused:
            return Result.read(folder)
        assert not folder.exists() and not list(tmp_path.glob(".*"))
        return done.stderr

    return run


@pytest.fixture
def start_daemon(build, tmp_path):
    """Starts daemons on free loopback ports, sharing one state folder. Each must stop cleanly on SIGTERM."""
    started = []

    def start(settings, *options, **keys):
        started.append(Daemon(build / "bin/omtd", tmp_path, settings, options, **keys))
        started[-1].connect()
        return started[-1]

    yield start
    statuses = [daemon.stop() for daemon in started]
    assert all(status in (0, "killed") for status in statuses), (statuses, [d.log() for d in started])
