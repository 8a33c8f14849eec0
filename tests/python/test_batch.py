"""Folders of recordings, here and on a real Dask cluster."""

import csv
import json
import logging
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import omt
import pytest
import tifffile
from live import wait_for

pytestmark = pytest.mark.filterwarnings("ignore::omt.QualityWarning")
ARGUMENTS = {"reference": "film.tif", "config": "rig.ini"}


def write(path, frames):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    tifffile.imwrite(path, frames, photometric="minisblack", metadata=None)


@pytest.fixture
def archive(scope, rig):
    """Writes recordings with these names into data/, each with its own D, and returns those."""
    rig(scope.settings())
    write("film.tif", scope.reference())

    def make(*names):
        truths = {name: scope.unit * (0.5 + 0.25 * i) for i, name in enumerate(names)}
        for name, d in truths.items():
            write(f"data/{name}", scope.sample(d))
        return truths

    return make


def read_table():
    with open("results/table.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def assert_table(truths):
    found = {row["recording"]: float(row["D_median"]) for row in read_table() if not row["error"]}
    assert found == pytest.approx(truths, rel=0.02)


def test_the_example_processes_a_folder_past_a_bad_file(archive, scope, example):
    truths = archive("cell2.tif", "cell10.tif", '=cmd|"µ",;\n.TIF', "split/a.tif", ".hidden.tif")
    Path("data/bad.tif").write_text("not a picture")
    Path("data/notes.txt").write_text("Monday")
    with pytest.warns(omt.QualityWarning, match="failed recordings: 1"):
        table = example("python.md", "Process a folder")["table"]
    names = ['=cmd|"µ",;\n.TIF', "bad.tif", "cell2.tif", "cell10.tif", "split"]
    assert [row["recording"] for row in table.rows] == names
    assert list(table.failed) == ["bad.tif"] and "TIFF" in read_table()[1]["error"]
    assert_table(
        {"'" + names[0]: truths[names[0]], "split": truths["split/a.tif"]}
        | {n: truths[n] for n in names[2:4]}
    )
    assert Path("results/cell2.tif/preview.png").exists()


def test_only_what_is_unfinished_is_redone_and_stale_results_never_count(archive, scope):
    truths = archive("a.tif", "b.tif")
    write("mask.tif", np.ones(scope.shape, "uint8"))

    def process(**more):
        settings = {"analysis.mask_file": Path("mask.tif")} | more.pop("settings", {})
        return omt.process_folder("data", "results", settings=settings, **ARGUMENTS | more)

    first = process()
    again = process(settings={"analysis.threads": 1}, force=True)
    assert again.reused == ["a.tif", "b.tif"] and again.rows == first.rows and not first.reused
    write("data/b.tif", scope.sample(3 * scope.unit))
    assert "the sample changed" in process().failed["b.tif"]
    assert_table({"a.tif": truths["a.tif"]})
    assert process(force=True).reused == ["a.tif"]
    assert_table(truths | {"b.tif": 3 * scope.unit})
    assert "the settings changed" in process(settings={"tracer.tau_s": 1}).failed["a.tif"]
    os.utime("mask.tif", (0, 0))
    assert "the calibration changed" in process().failed["a.tif"]
    Path("rig.ini").write_text(Path("rig.ini").read_text().replace("0.002", "0.004"))
    assert "the settings file changed" in process().failed["a.tif"]
    os.utime("film.tif", (0, 0))
    assert "the reference changed" in process().failed["a.tif"]


def test_after_ctrl_c_the_table_says_what_is_missing(archive, monkeypatch):
    truths = archive("a.tif", "b.tif")

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(logging.getLogger("omt"), "info", interrupt)  # at the first report of progress
        omt.process_folder("data", "results", **ARGUMENTS)
    assert [row["error"] for row in read_table()] == ["", "interrupted"]
    assert omt.process_folder("data", "results", **ARGUMENTS).reused == ["a.tif"]
    assert_table(truths)


def test_each_recording_can_have_its_own_reference(archive, scope):
    truths = archive("monday/cell.tif")
    write("data/monday/film.tif", scope.reference())
    other = scope.but(depth=0.4, electrons=4000)
    write("data/friday/cell.tif", other.sample())
    write("data/friday/film.tif", other.reference())
    omt.process_folder(
        "data",
        "results",
        glob="*/*.tif",
        reference=lambda path: path.with_name("film.tif"),
        config="rig.ini",
    )
    assert_table(truths | {"friday/cell.tif": scope.unit})


@pytest.mark.parametrize("pattern", ["a.tif/summary.json", ".omt-receipts/*"])
def test_files_in_a_newer_format_are_neither_read_nor_replaced(archive, pattern):
    archive("a.tif")
    omt.process_folder("data", "results", **ARGUMENTS)
    (file,) = Path("results").glob(pattern)
    file.write_text(newer := json.dumps(json.loads(file.read_text()) | {"version": 2}))
    with pytest.warns(omt.QualityWarning, match="failed recordings: 1"):
        omt.process_folder("data", "results", **ARGUMENTS)
    assert "upgrade omt" in read_table()[0]["error"] and file.read_text() == newer


def test_a_receipt_of_version_1_says_what_has_changed_since(archive):
    archive("a.tif")
    omt.process_folder("data", "results", **ARGUMENTS)
    (file,) = Path("results/.omt-receipts").iterdir()
    fixture = (Path(__file__).parents[1] / "fixtures/receipt-1.json").read_text()
    assert json.loads(fixture).keys() <= json.loads(file.read_text()).keys()
    file.write_text(fixture)
    with pytest.warns(omt.QualityWarning, match="failed recordings: 1"):
        omt.process_folder("data", "results", **ARGUMENTS)
    assert "the sample changed since" in read_table()[0]["error"]


def test_other_files_are_safe(archive):
    archive("a.tif")
    write("results/a.tif/maps.ome.tif", np.ones((2, 2), "uint8"))
    for _ in range(2):
        assert "from elsewhere" in omt.process_folder("data", "results", **ARGUMENTS).failed["a.tif"]
    for _ in range(2):
        assert len(omt.process_folder("data", "data/maps", **ARGUMENTS).rows) == 1
    for output, glob, says in (
        ("data", "*", "within the output"),
        ("out", "../*", "within"),
        ("out", "x*", "no TIFF"),
    ):
        with pytest.raises(omt.Error, match=says):
            omt.process_folder("data", output, glob=glob, **ARGUMENTS)


def test_a_cluster_finishes_a_killed_run_though_a_worker_dies(archive, scope, example, tmp_path):
    from distributed import Client, LocalCluster

    truths = archive(*(f"cell{i}.tif" for i in range(1, 7)))
    write("data/cell3.tif", np.tile(scope.sample(truths["cell3.tif"]), (150, 1, 1)))
    Path("data/cell0.tif").write_text("not a picture")

    def drafts():
        return set(Path("results").glob(".omt-draft-*"))

    script = f"import omt; omt.process_folder('data', 'results', **{ARGUMENTS})"
    with subprocess.Popen([sys.executable, "-c", script]) as child:
        wait_for(lambda: Path("results/cell2.tif").exists() and drafts())
        child.kill()
    assert not Path("results/cell6.tif").exists()

    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path / "dask"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
        ThreadPoolExecutor(1) as pool,
    ):
        client.write_scheduler_file("scheduler.json")
        client.run(os.chdir, "/")
        workers = list(client.run(os.getpid).values())
        running = pool.submit(example, "python.md", "On a Dask cluster")
        os.kill(wait_for(lambda: next((pid for pid in workers if is_writing(pid)), None)), signal.SIGKILL)
        table = running.result()["table"]
    assert table.reused[0] == "cell1.tif" and list(table.failed) == ["cell0.tif"]
    assert [row["recording"] for row in table.rows].count("cell3.tif") == 150
    assert_table(truths)


def is_writing(pid):
    return any(".omt-draft-" in os.path.realpath(link) for link in Path(f"/proc/{pid}/fd").iterdir())


def test_what_the_daemon_recorded_needs_no_reference_or_settings(connect, scope, tmp_path):
    _, client = connect(scope.settings() | {"storage.recording_dir": tmp_path / "data"})
    client.send_reference(scope.reference())
    results, live = client.results(timeout_s=30), []
    for name, factors in ("one", [1]), ("two", [2, 4]):
        assert client.record_start(name)["folder"] == str(tmp_path / "data" / name)
        for factor in factors:
            client.set({"tracer.tau_s": factor * scope.tau_s})
            client.send_stack(scope.sample())
            live.append(next(results))
        recording = client.record_stop()
        assert (recording["active"], recording["frames_written"]) == (False, 3 * len(factors))
    np.testing.assert_array_equal(omt.reconstruct_files("data/two").stack("D"), [r["D"] for r in live[1:]])
    rows = omt.process_folder("data", "results").rows
    assert [(r["recording"], r["setup"]) for r in rows] == [
        ("one", None),
        ("two", "setup-1"),
        ("two", "setup-2"),
    ]
    assert [row["D_median"] for row in rows] == pytest.approx(scope.unit / np.array([1, 2, 4]), rel=0.02)
    again = omt.process_folder("data", "results")
    assert again.reused == ["one", "two"] and again.rows == rows
