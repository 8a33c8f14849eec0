"""The command line as a whole, and the client library under it."""

import json
import os
import signal
import subprocess

import numpy as np
import pytest
from live import wait_for
from microscope import Microscope, flags_for
from results import Result, read_maps

COMMANDS = [
    "reconstruct",
    "inspect",
    "pattern",
    "simulate",
    "design",
    "calibrate",
    "validate",
    "replay",
    "watch",
    "status",
    "reference",
    "set",
    "record",
    "keygen",
]

# Empties $SAMPLE once the last frame of two sets is mapped, and before its pixels are read.
SHRINK_AT_THE_NINTH_FRAME = """
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

int madvise(void *start, size_t bytes, int advice)
{
    static int frames;
    int err = syscall(SYS_madvise, start, bytes, advice);
    if (advice == MADV_POPULATE_READ && ++frames == 9 && truncate(getenv("SAMPLE"), 0))
        abort();
    return err;
}
"""


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(omt, command):
    assert f"\n  {command} " in omt("--help").stdout
    assert omt(command, "--help").stdout.startswith(f"usage: omt {command} ")


@pytest.mark.parametrize("program", ["omt", "omtd"])
def test_version_and_wrong_usage(omt, program):
    assert omt("--version", program=program).stdout.startswith(f"{program} 0.")
    for wrong in ["--frobnicate"], ["--config"], ["frobnicate"], ["--vers"], ["--set=a.b=1"] * 1000:
        done = omt(*wrong, program=program, status=2)
        assert not done.stdout and "--help" in done.stderr


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "a command is required"),
        ("reconstruct", "usage: omt reconstruct"),
        ("reconstruct a.tif --output o", "--reference is required"),
        ("reconstruct a.tif --output", "--output needs a value"),
        ("inspect a.tif --json=yes", "--json takes no value"),
        ("inspect a.tif -json", "unknown option -j"),
        ("inspect a.tif --js", "did you mean --json?"),
        ("simulate uniform --output o --reference 2", "did you mean --reference-sets?"),
        ("simulate uniform --output o --dark=2", "did you mean --dark-frames?"),
        ("design --reference 2", "unknown option --reference"),
        ("watch --count few", "--count needs a whole number"),
        ("watch --draw D --json", "give one of them"),
        ("reference use", "usage: omt reference"),
        ("reference capture film", "usage: omt reference"),
        ("reference import a.tif --sets 2", "--sets does not apply to 'import'"),
        ("reference capture --channel 2", "--channel does not apply to 'capture'"),
    ],
)
def test_wrong_usage_of_a_command(omt, tmp_path, line, cause):
    text = omt(*line.split(), status=2, cwd=tmp_path).stderr
    assert cause in text and "--help" in text


def test_a_bad_file_is_named_and_nothing_is_left(omt, save, tmp_path):
    scope = Microscope()
    good, text = save(scope.reference()), tmp_path / "notes.tif"
    text.write_text("not an image")
    for sample, reference, culprit in (text, good, "notes.tif"), (good, tmp_path / "gone.tif", "gone.tif"):
        files = [sample, "--reference", reference, "--output", tmp_path / "out"]
        assert culprit in omt("reconstruct", *files, *flags_for(scope.settings()), status=1).stderr
    assert "absent.ini" in omt("inspect", good, "--config", tmp_path / "absent.ini", status=1).stderr
    assert sorted(tmp_path.iterdir()) == [text, good]


def test_a_truncated_recording_gives_its_complete_sets(omt, tmp_path):
    omt("simulate", "uniform", "--output", tmp_path, "--sets", 3, "--set=simulate.width_px=128")
    data = (tmp_path / "sample.tif").read_bytes()
    (tmp_path / "sample.tif").write_bytes(data[: len(data) * 5 // 6])
    files = ["sample.tif", "--reference", "reference.tif", "--config", "settings.ini", "--output", "out"]
    assert "warning" in omt("reconstruct", *files, cwd=tmp_path).stderr
    assert len(Result.read(tmp_path / "out").report["results"]) == 2


def test_a_sample_that_shrinks_under_a_mapped_frame_gives_no_result(omt, save, tmp_path):
    source, library, work = tmp_path / "shrink.c", tmp_path / "shrink.so", tmp_path / "work"
    source.write_text(SHRINK_AT_THE_NINTH_FRAME)
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)
    scope = Microscope(shape=(720, 740))  # smaller frames are copied
    frames = scope.sample(sets=2)  # with the reference's, nine
    options = ["--reference", save(scope.reference()), "--output", work / "out", *flags_for(scope.settings())]

    sample = save(frames)
    shrinking = os.environ | {"LD_PRELOAD": str(library), "SAMPLE": str(sample)}
    done = omt("reconstruct", sample, *options, env=shrinking, status=1)
    assert "an input file was cut short" in done.stderr and not done.stdout
    assert all(path.name.startswith(".omt-draft-") for path in work.iterdir())
    assert not list(work.rglob("summary.json"))

    omt("reconstruct", save(frames), *options)
    assert list(work.iterdir()) == [work / "out"]


def test_simulate_then_reconstruct_gives_the_true_maps(omt, tmp_path):
    omt("simulate", "tensor", "--output", tmp_path, "--sets", 2)
    files = ["sample.tif", "--reference", "reference.tif", "--config", "settings.ini", "--output", "out"]
    omt("reconstruct", *files, cwd=tmp_path)
    result, truth = Result.read(tmp_path / "out"), read_maps(tmp_path / "truth.ome.tif")
    assert np.sqrt(np.mean((result.series["D"] / truth["D"] - 1) ** 2)) < 0.02
    assert np.sqrt(np.mean((result.series["A"] - truth["A"]) ** 2)) < 0.02
    assert np.sqrt(np.mean(((result.series["theta"] - truth["theta"] + 90) % 180 - 90) ** 2)) < 1.5


def test_ctrl_c_leaves_no_output(build, tmp_path):
    command = [build / "bin/omt", "simulate", "uniform", "--sets", "100000", "--output", tmp_path / "out"]
    with subprocess.Popen([*command, "--set=simulate.width_px=64"], stderr=subprocess.DEVNULL) as process:
        wait_for(lambda: list(tmp_path.rglob("sample.tif")))
        process.send_signal(signal.SIGINT)
    assert process.returncode == 1 and not list(tmp_path.iterdir())


def test_watch_and_status(start_daemon, omt):
    daemon = start_daemon(
        {"simulate.diffusion_um2_per_s": 25, "simulate.width_px": 256}, "--simulate", "uniform"
    )
    lines = omt("watch", "--count", 2, *daemon.flags).stdout.splitlines()
    assert len(lines) == 2 and "true D = 25.000" in lines[1]
    header = json.loads(omt("watch", "--count", 1, "--json", *daemon.flags).stdout)
    assert header["summary"]["D_median"] == pytest.approx(25, rel=0.005)
    assert "▀" in omt("watch", "--count", 1, "--draw", "D", *daemon.flags).stdout
    assert "no map 'E'" in omt("watch", "--draw", "E", *daemon.flags, status=1).stderr
    assert "simulated source" in omt("status", *daemon.flags).stdout
    assert json.loads(omt("status", "--json", *daemon.flags).stdout)["results"] >= 4


def test_an_absent_daemon_is_named(build, save, tmp_path):
    flags = flags_for(
        {f"network.{name}": f"ipc://{tmp_path}/{name}" for name in ("frames", "maps", "control")}
    )
    commands = ["status"], ["watch"], ["replay", save(Microscope().sample())]
    for process in [
        subprocess.Popen([build / "bin/omt", *c, *flags], stderr=subprocess.PIPE) for c in commands
    ]:
        assert b"is omtd running" in process.communicate()[1] and process.returncode == 1


def test_the_client_library_needs_neither_fftw_nor_gsl(build):
    needed = subprocess.run(
        ["ldd", build / "lib/libomt-client.so"], capture_output=True, text=True, check=True
    )
    assert "libzmq" in needed.stdout and "fftw" not in needed.stdout and "gsl" not in needed.stdout


def test_the_c_example_gets_its_d(start_daemon, build):
    daemon = start_daemon({"tracer.tau_s": 0.001, "camera.offset_adu": 0, "pattern.phases": 3})
    endpoints = [daemon.endpoints[f"network.{name}"] for name in ("frames", "maps")]
    done = subprocess.run(
        [build / "examples/send_frames", *endpoints], capture_output=True, text=True, check=True
    )
    assert float(done.stdout.split()[2]) == pytest.approx(1 / (5**2 * 0.001), rel=0.001)
