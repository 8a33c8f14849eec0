"""Settings and CSV files as people save them: the right value, or a message that names the cause."""

import json
from pathlib import Path

import numpy as np
import pytest

FIXTURES = Path(__file__).parents[1] / "fixtures"
SETTINGS = """\
[camera]
pixel_size_um = 0.1
[tracer]
tau_s = 0.002
[pattern]
angles_deg = 0, 60.5, 120
"""
DECAY = "time_ms,signal\n" + "".join(f"{t:.3f},{999 * np.exp(-t / 2):.3f}\n" for t in np.arange(0, 24, 0.125))
CURVE = "Dq2_per_s,R\n125.000,0.800\n500.000,0.500\n2000.000,0.200\n"


@pytest.fixture
def plan(omt, tmp_path):
    """Has `omt design` show what it made of a file: as settings, or with `kernel` as the tracer's table."""

    def run(content, kernel=None, refused=False):
        path = tmp_path / "file"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        table = ["camera.pixel_size_um=0.1", f"tracer.kernel={kernel}", f"tracer.file={path}"]
        source = [f"--set={each}" for each in table] if kernel else ["--config", path]
        done = omt("design", "--diffusion=10", "--electrons=500", "--json", *source, status=int(refused))
        return done.stderr if refused else json.loads(done.stdout)

    return run


def assert_lifetime_is_2_ms(report):
    assert report["most_sensitive"]["period_um"] == pytest.approx(2 * np.pi * np.sqrt(10 * 2e-3), rel=2e-3)


def german(text):
    return text.replace(",", ";").replace(".", ",")


def each_row(text, change):
    return "".join(change(i, row) + "\n" for i, row in enumerate(text.splitlines()))


ENCODINGS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "capitals": str.upper,
}
SETTINGS_FORMS = ENCODINGS | {
    "decimal commas": german,
    "spaced semicolons": lambda text: text.replace(", ", " ; "),
    "both": lambda text: german(text).replace(";", " ;"),
    "comments": lambda text: text.replace("0.002", "0.002 ; 2 ms").replace("120", "120 ; three # 3"),
    "old value": lambda text: text.replace("0.1", "0.1 ; 0.2"),
    "quotes": lambda text: text.replace("0.002", '"0.002" ; s').replace("[tracer]", "  [tracer] ; beads"),
}
TABLE_FORMS = ENCODINGS | {
    "decimal commas": german,
    "tabs": lambda text: german(text).replace(";", "\t"),
    "spaces": lambda text: "# " + text.replace(",", "   ").replace("time_ms", "Time (ms)"),
    "titles": lambda text: "Run 3, 25 C\nRange,0,100\nWavelength,980\n\n" + text + ",\n",
    "quotes": lambda text: each_row(text, lambda _, row: ",".join(f'"{f}"' for f in german(row).split(";"))),
    "swapped": lambda text: each_row(text, lambda _, row: ",".join(row.split(",")[::-1])),
    "index": lambda text: german(each_row(text, lambda i, row: f"{i or ''},{row}")),
    "channel": lambda text: each_row(text, lambda i, row: f"{i or 'channel'},{row}"),
}


@pytest.mark.parametrize("form", SETTINGS_FORMS)
def test_settings(plan, form):
    report = plan(SETTINGS_FORMS[form](SETTINGS))
    assert_lifetime_is_2_ms(report)
    assert report["angles_deg"] == [0, 60.5, 120]
    assert report["best"]["period_px"] == pytest.approx(report["best"]["period_um"] / 0.1)


@pytest.mark.parametrize("form", TABLE_FORMS)
@pytest.mark.parametrize(
    ("kernel", "text"), [("table", DECAY), ("calibrated", CURVE)], ids=["decay", "curve"]
)
def test_tables(plan, kernel, text, form):
    assert_lifetime_is_2_ms(plan(TABLE_FORMS[form](text), kernel))


@pytest.mark.parametrize("heading", ["t/µs,signal", "Time [μs],Counts", "Time,Counts\nus,cps"])
def test_units_of_time(plan, heading):
    rows = "".join(f"{t},{np.exp(-t / 2000):.6f}\n" for t in range(0, 24000, 100))
    assert_lifetime_is_2_ms(plan(f"{heading}\n{rows}", "table"))


def test_stored_settings_are_read(plan):
    assert_lifetime_is_2_ms(plan((FIXTURES / "settings-1.ini").read_text()))


@pytest.mark.parametrize(
    ("kernel", "text", "cause"),
    [
        (
            None,
            SETTINGS.replace("0, 60.5, 120", "0 ; 90"),
            "line 6: pattern.angles_deg: '0 ; 90' is ambiguous",
        ),
        (None, SETTINGS.replace("0.1", "1,100"), "'1,100' is ambiguous"),
        (None, SETTINGS + "[tracer]\ntau_s = 0.003\n", "already set"),
        (None, "# omt settings version 2\n" + SETTINGS, "version 2"),
        ("table", "# omt decay version 2\n" + DECAY, "version 2"),
        ("calibrated", '"# omt response version 2",\n' + CURVE, "version 2"),
        ("table", "# omt response version 1\n" + DECAY, "of the kind 'response'"),
        ("table", DECAY.replace("time_ms", "time"), "unit of its times is unknown"),
        ("table", DECAY.replace("time_ms", "time (10 ms)"), "unit of its times is unknown"),
        ("table", DECAY.replace("0.000,", "NaN,", 1), "line 2: 'NaN' is not a number"),
        ("table", DECAY.replace("0.250,", "#N/A,", 1), "line 4: '#N/A' is not a number"),
        ("table", DECAY.replace("0.250,", ",", 1), "line 4: column 1 is empty"),
        ("table", DECAY.replace(".", ","), "more fields than headings"),
        ("table", german(DECAY).replace("999,000", "1.234"), "'1.234' is ambiguous"),
        ("table", each_row(DECAY, lambda i, row: f"{i}\t" * (i > 0) + row.replace(",", "\t")), "more fields"),
        ("table", each_row(DECAY, lambda i, row: f"{row},{i or 'counts'}"), "which column is the decay"),
        ("table", "time_ms,signal\n", "no rows of two numbers"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_doubtful_files_are_refused(plan, kernel, text, cause):
    assert cause in plan(text, kernel, refused=True)


def test_semicolons_in_regions_and_paths_survive_writing_and_reading(omt, tmp_path):
    table = tmp_path / "day 1 ; run #2.csv"
    table.write_text(DECAY)
    (tmp_path / "given.ini").write_text(
        f'[tracer]\nkernel = table\nfile = "{table.name}" ; mine\n'
        "[analysis]\nregions = left(0, 0, 32, 64) ; right(32, 0, 32, 64) ; halves\n"
        "[simulate]\nwidth_px = 64\nheight_px = 64\n"
    )
    omt("simulate", "uniform", "--config=given.ini", "--output=.", cwd=tmp_path)
    arguments = ["sample.tif", "--reference=reference.tif", "--config=settings.ini", "--output=out"]
    omt("reconstruct", *arguments, cwd=tmp_path)
    assert list(json.loads((tmp_path / "out/summary.json").read_text())["summary"]["regions"]) == [
        "left",
        "right",
    ]
