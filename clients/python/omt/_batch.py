"""Many recordings to one table, here or on a Dask cluster."""

import logging
import os
import re
import warnings
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import as_completed
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from ._config import AnyPath
from ._errors import Error, QualityWarning
from ._messages import Json
from ._offline import Paths, assignments_for, choice_for, listed
from ._table import Table, complete, write_table
from ._task import Task, perform

LOG = logging.getLogger("omt")
SUFFIXES = (".tif", ".tiff", ".btf", ".tf8", ".stk", ".lsm")

Outcomes = Generator[tuple[Task, Callable[[], tuple[list[Json], bool]]], None, None]


def _absolute(path: AnyPath) -> Path:
    return Path(os.path.abspath(path))


def _find_recordings(folder: Path, glob: str, output: Path) -> list[Path]:
    """In the natural order of their names."""
    if os.path.isabs(glob) or not glob or ".." in Path(glob).parts:
        raise Error(f"glob={glob!r} must lie within the folder, as '*.tif' or '*/cell*' do")
    found = [
        path
        for path in folder.glob(glob)
        if (path.is_dir() or path.suffix.lower() in SUFFIXES)
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
        and not (path.is_relative_to(output) or output.is_relative_to(path))
    ]
    return sorted(found, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path)))


def _anchor(assignment: str) -> str:
    """A worker's current folder is not ours."""
    key, _, value = assignment.partition("=")
    return f"{key}={_absolute(value)}" if key.endswith("file") and value else assignment


def _run_here(tasks: list[Task]) -> Outcomes:
    for task in tasks:
        yield task, partial(perform, task)


def _run_on(cluster: Any, tasks: list[Task]) -> Outcomes:
    executor = cluster.get_executor(pure=False)
    try:
        futures = {executor.submit(perform, task): task for task in tasks}
        for future in as_completed(futures):
            yield futures[future], future.result
    finally:
        executor.shutdown(wait=False)


def _gather(tasks: list[Task], outcomes: Outcomes, path: Path) -> Table:
    """Writes the table even if it is interrupted, so that an older one cannot be taken for it."""
    rows = {task.name: [{"recording": task.name, "error": "interrupted"}] for task in tasks}
    failed, reused = {}, set()
    try:
        for count, (task, fetch) in enumerate(outcomes, 1):
            try:
                rows[task.name], was_there = fetch()
                if was_there:
                    reused.add(task.name)
            except Exception as cause:  # also a worker that died
                failed[task.name] = str(cause) if isinstance(cause, Error | OSError) else repr(cause)
                rows[task.name][0]["error"] = failed[task.name]
            LOG.info("%d of %d: %r: %s", count, len(tasks), task.name, failed.get(task.name, "done"))
    finally:
        whole = complete([row for part in rows.values() for row in part])
        write_table(path, whole)
    in_order = {name: failed[name] for name in rows if name in failed}
    return Table(path, whole, in_order, [name for name in rows if name in reused])


def _warn(table: Table) -> None:
    if table.failed:
        name, cause = next(iter(table.failed.items()))
        text = (
            f"failed recordings: {len(table.failed)}, listed in {table.path}. The first is {name!r}: {cause}"
        )
        warnings.warn(text, QualityWarning, stacklevel=3)
    if codes := sorted({code for row in table.rows for code in (row["warnings"] or "").split()}):
        text = f"some recordings have warnings, which their summary.json explains: {', '.join(codes)}"
        warnings.warn(text, QualityWarning, stacklevel=3)


def process_folder(
    folder: AnyPath,
    output: AnyPath,
    *,
    reference: Paths | Callable[[Path], Paths] | None = None,
    settings: Mapping[str, Any] | None = None,
    config: AnyPath | None = None,
    glob: str = "*",
    cluster: Any = None,
    force: bool = False,
    channel: int | None = None,
    z: int | None = None,
    position: int | None = None,
    all_pages: bool = False,
) -> Table:
    """Reconstructs each TIFF file or subfolder that matches `glob`, and writes `output`/table.csv.

    `reference` may be a function of a recording's path. `cluster` is a dask.distributed.Client.
    Call it again to resume: finished recordings are kept, and failed ones are tried again.
    """
    root, target, choice = _absolute(folder), _absolute(output), (channel, z, position, all_pages)
    choice_for(*choice)
    if root.is_relative_to(target):
        raise Error(f"the recordings lie within the output folder {target}; choose another")
    shared = [] if callable(reference) else listed(reference)
    pairs = {
        path: [str(_absolute(p)) for p in (listed(reference(path)) if callable(reference) else shared)]
        for path in _find_recordings(root, glob, target)
    }
    references = {Path(path) for paths in pairs.values() for path in paths}
    assignments = [_anchor(assignment) for assignment in assignments_for(settings)]
    ini = None if config is None else _absolute(config)
    tasks = [
        Task(path.relative_to(root).as_posix(), path, paths, ini, assignments, choice, target, force)
        for path, paths in pairs.items()
        if path not in references
    ]
    if not tasks:
        raise Error(f"{root} holds no TIFF file or folder that matches {glob!r}")
    target.mkdir(parents=True, exist_ok=True)
    with closing(_run_here(tasks) if cluster is None else _run_on(cluster, tasks)) as outcomes:
        table = _gather(tasks, outcomes, target / "table.csv")
    _warn(table)
    return table
