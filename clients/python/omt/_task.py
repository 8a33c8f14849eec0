"""One recording of many, and the receipt that says what its results were made from."""

import hashlib
import json
import os
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ._engine import Run
from ._errors import Error
from ._messages import Json
from ._offline import choice_for, run_files

_NEWEST_VERSION = 1  # of receipts, and of summary.json


@dataclass(frozen=True)
class Task:
    """Its paths are absolute, so that it may run on any machine that shares them."""

    name: str
    sample: Path
    references: list[str]
    config: Path | None
    assignments: list[str]
    choice: tuple[int | None, int | None, int | None, bool]
    output: Path
    force: bool

    @property
    def folder(self) -> Path:
        return self.output / self.name

    @property
    def receipt(self) -> Path:
        return self.output / ".omt-receipts" / f"{hashlib.sha256(os.fsencode(self.name)).hexdigest()}.json"


def _describe_files(paths: Iterable[str | Path]) -> list[Any]:
    """The name, size and time of each file, and of the files in each folder."""
    files = [f for p in map(Path, paths) for f in (sorted(p.rglob("[!.]*")) if p.is_dir() else [p])]
    return [[f.name, f.stat().st_size, f.stat().st_mtime_ns] for f in files if f.is_file()]


def _describe_inputs(task: Task) -> Json:
    return {
        "sample": _describe_files([task.sample]),
        "reference": _describe_files(task.references),
        "settings file": task.config and hashlib.sha256(task.config.read_bytes()).hexdigest(),
        "settings": sorted(a for a in task.assignments if not a.startswith("analysis.threads=")),
        "choice of pages": list(task.choice),
        "version of omt": version("omt-diffusion"),
    }


def _describe_calibration(summaries: dict[str, Json]) -> list[Any]:
    """The files that the settings name, such as a mask."""
    sections = (section for summary in summaries.values() for section in summary["settings"].values())
    return _describe_files(path for keys in sections for name, path in keys.items() if name.endswith("file"))


def _read(path: Path) -> Json:
    try:
        content = dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError):
        return {}
    if content.get("version", 1) > _NEWEST_VERSION:
        raise Error(f"{path} has version {content['version']} of its format; upgrade omt")
    return content


def _write_receipt(task: Task, receipt: Json) -> None:
    task.receipt.parent.mkdir(parents=True, exist_ok=True)
    draft = task.receipt.with_suffix(f".{os.getpid()}")
    draft.write_text(json.dumps({"version": 1, "recording": task.name} | receipt))
    draft.replace(task.receipt)


def _find_setups(task: Task) -> dict[str, tuple[int, int]]:
    """The folders of results, each with a mark that changes if it is written again.

    There is one, named "", unless the daemon recorded several setups.
    """
    names = ["", *sorted((path.name for path in task.folder.glob("setup-*")), key=lambda n: (len(n), n))]
    files = {name: task.folder / name / "summary.json" for name in names}
    return {name: (f.stat().st_ino, f.stat().st_mtime_ns) for name, f in files.items() if f.exists()}


def _read_summaries(task: Task, setups: list[str]) -> dict[str, Json]:
    """Empty unless all the results are there."""
    summaries = {name: _read(task.folder / name / "summary.json") for name in setups}
    whole = all(summaries[name] and (task.folder / name / "maps.ome.tif").exists() for name in setups)
    return summaries if whole else {}


def _rows(task: Task, summaries: dict[str, Json], warnings: list[str]) -> list[Json]:
    return [
        {"recording": task.name, "setup": setup or None, "warnings": " ".join(warnings)}
        | {key: value for key, value in result.items() if not isinstance(value, dict | list)}
        for setup, summary in summaries.items()
        for result in summary["results"]
    ]


def _reconstruct(task: Task, inputs: Json) -> list[Json]:
    _write_receipt(task, {"setups": []})  # whatever is found in the folder after a crash is ours to replace
    task.folder.parent.mkdir(parents=True, exist_ok=True)
    before, choice = _find_setups(task), choice_for(*task.choice)
    run = Run(task.config, task.assignments, maps=False)
    warnings = list(run_files(run, [str(task.sample)], task.references, choice, task.folder, True).warnings)
    setups = [name for name, mark in _find_setups(task).items() if mark != before.get(name)]
    if not (summaries := _read_summaries(task, setups)):
        raise Error(f"the results in {task.folder} have gone; is another run using that folder?")
    inputs = inputs | {"calibration": _describe_calibration(summaries)}
    _write_receipt(task, {"setups": setups, "inputs": inputs, "warnings": warnings})
    return _rows(task, summaries, warnings)


def perform(task: Task) -> tuple[list[Json], bool]:
    """The table's rows, and whether they were there already."""
    inputs, receipt = _describe_inputs(task), _read(task.receipt)
    if summaries := _read_summaries(task, receipt.get("setups", [])):
        present = inputs | {"calibration": _describe_calibration(summaries)}
        changes = [key for key, value in present.items() if receipt["inputs"].get(key) != value]
        if not changes:
            return _rows(task, summaries, receipt["warnings"]), True
        if not task.force:
            raise Error(f"the {changes[0]} changed since {task.folder} was made; pass force=True to redo it")
    elif not receipt and not task.force and any(task.folder.glob("[!.]*")):
        raise Error(f"{task.folder} holds files from elsewhere; pass force=True to replace its results")
    return _reconstruct(task, inputs), False
