"""The table of many recordings."""

import csv
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ._messages import Json

FIRST_COLUMNS = ("recording", "setup", "sequence", "set", "time_s")
LAST_COLUMNS = ("warnings", "error")


@dataclass(frozen=True, repr=False)
class Table:
    """What process_folder did. Recordings are named by their paths within the folder."""

    path: Path
    rows: list[Json]
    """One for each result and for each failed recording, as in the file. A missing value is None."""
    failed: dict[str, str]
    """The error of each recording that gave no results."""
    reused: list[str]
    """The recordings that an earlier call had finished."""

    def __repr__(self) -> str:
        done = len({row["recording"] for row in self.rows}) - len(self.failed)
        return f"<omt.Table {self.path}: {done} done ({len(self.reused)} earlier), {len(self.failed)} failed>"


def complete(rows: list[Json]) -> list[Json]:
    """Gives all rows the same keys, in the same order."""
    found = (key for row in rows for key in row if key not in LAST_COLUMNS)
    columns = dict.fromkeys([*FIRST_COLUMNS, *found, *LAST_COLUMNS])
    return [columns | row for row in rows]


def _inert(value: Any) -> Any:
    """Spreadsheets run even quoted text if it starts like a formula, but not after an apostrophe."""
    risky = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r\n"))
    return f"'{value}" if risky else value


def write_table(path: Path, rows: list[Json]) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    # Excel needs the byte-order mark. Quotes keep a name with a semicolon in one cell in any locale.
    with draft.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(map(_inert, rows[0]))
        writer.writerows(map(_inert, row.values()) for row in rows)
    draft.replace(path)
