"""The command line as a whole, and the client library under it."""

import json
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
]


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(omt, command):
    assert f"\n  {command} " in omt("--help").stdout
    assert omt(command, "--help").stdout.startswith(f"usage: omt {command} ")


@pytest.mark.parametrize("program", ["omt", "omtd"])
def test_version_and_wrong_usage(omt, program):
    assert omt("--version", program=program).stdout.startswith(f"{program} 0.")
    for wrong in ["--frobnicate"], ["--config"], ["frobnicate"]:
        done = omt(*wrong, program=program, status=2)
        assert not done.stdout and "--help" in done.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["reconstruct"],
        ["reconstruct", "a.tif", "--output", "o"],
        ["watch", "--count", "few"],
        ["reference", "use"],
    ],
    ids=str,
)
def test_wrong_usage_of_a_command(omt, arguments):
    assert "--help" in omt(*arguments, status=2).stderr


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
