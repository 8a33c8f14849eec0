"""omt validate: it passes, its figures are right, and its checks can fail."""

import csv
import signal
import subprocess

import pytest

FIGURES = ["response", "gradient", "tensor", "precision", "smoothing", "transport"]


def read_table(folder):
    with open(folder / "validation.csv", newline="") as file:
        return {row["quantity"]: row for row in csv.DictReader(file)}


def measured(table, start):
    values = [float(row["measured"]) for name, row in table.items() if name.startswith(start)]
    assert values
    return values


@pytest.fixture
def validate(omt, tmp_path):
    def run(*options, status=0):
        return omt("validate", "--quick", "--output", tmp_path / "out", *options, status=status, timeout=300)

    return run


def test_a_quick_run_passes_and_writes_everything(validate, tmp_path):
    done = validate()
    table = read_table(tmp_path / "out")
    assert list(dict.fromkeys(row["figure"] for row in table.values())) == FIGURES
    assert {row["outcome"] for row in table.values()} == {"pass", "reported"}
    assert all(name in done.stdout for name in table)
    for figure in FIGURES:
        assert (tmp_path / "out" / f"{figure}.png").read_bytes().startswith(b"\x89PNG")
    assert measured(table, "R / truth") == pytest.approx([1] * 3, abs=0.04)
    assert measured(table, "D / truth at") == pytest.approx([1] * 3, abs=0.06)
    assert measured(table, "scatter / bound") == pytest.approx([1] * 6, abs=0.2)
    narrow, four_times_as_wide = measured(table, "largest bias (%): window")
    assert 8 < four_times_as_wide / narrow < 20  # the bias is of second order


def test_a_wrong_lifetime_misses(validate, tmp_path):
    done = validate("--only", "response", "--analyse-with", "tracer.tau_s=0.00115", status=1)
    table = read_table(tmp_path / "out")
    missed = [name for name, row in table.items() if row["outcome"] == "MISS"]
    assert missed == [f"D / truth at Omega = {omega}" for omega in (0.1, 1, 10)]
    assert measured(table, "D / truth") == pytest.approx([1 / 1.15] * 3, abs=0.06)
    assert "3 of the checks missed" in done.stderr and "MISS" in done.stdout


def test_a_wrong_density_misses(validate, tmp_path):
    validate("--only", "precision", "--analyse-with", "tracer.density_per_um2=200", status=1)
    table = read_table(tmp_path / "out")
    assert {row["outcome"] for row in table.values()} == {"MISS"}
    densities = [tracers / (4 * 3.1416 * 1.2**2) for tracers in (1500, 1000)] * 3
    assert measured(table, "scatter") == pytest.approx([(200 / true) ** 0.5 for true in densities], rel=0.2)


def test_the_seed_alone_selects_the_numbers_and_nothing_is_overwritten(validate, tmp_path):
    first = validate("--only", "smoothing").stdout
    assert "--force" in validate("--only", "smoothing", status=1).stderr
    others = ["--set", "analysis.threads=1", "--set", "tracer.tau_s=5"]
    assert validate("--only", "smoothing", "--force", *others).stdout == first
    assert validate("--only", "smoothing", "--force", "--set", "simulate.seed=2").stdout != first


def test_bad_options_leave_nothing(validate, tmp_path):
    assert "precision" in validate("--only", "precison", status=2).stderr
    assert "tracer.tau_s" in validate("--analyse-with", "tracer.tau=1", status=1).stderr
    assert not list(tmp_path.iterdir())


def test_an_interrupt_leaves_nothing(build, tmp_path):
    command = [build / "bin/omt", "validate", "--quick", "--output", tmp_path / "out"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert "response" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert "interrupted" in process.communicate(timeout=60)[1]
    assert process.returncode == 1
    assert not list(tmp_path.iterdir())
