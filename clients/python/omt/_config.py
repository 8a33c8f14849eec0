"""The few keys of a settings file that a client needs. The engine, which reads the rest, may be absent."""

import codecs
import difflib
import os
import re
from pathlib import Path

from ._errors import Error

AnyPath = str | os.PathLike[str]

WANTED = {
    "network": ("frames", "maps", "control"),
    "access": ("server_key_file", "client_key_file", "unprotected"),
}
DOTTED = [f"{section}.{name}" for section, names in WANTED.items() for name in names]


def _read_lines(path: Path) -> list[str]:
    raw = path.read_bytes()
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    else:
        encoding = {0: "utf-16-be", 1: "utf-16-le"}.get(raw.find(0), "utf-8-sig")
    return [line.strip() for line in re.split(r"\r\n?|\n", raw.decode(encoding, "surrogateescape"))]


def _bare(value: str) -> str:
    """Without a comment, or quotes."""
    quoted = re.fullmatch(r"""(["'])(.*?)\1\s*([#;].*)?""", value)
    return quoted[2] if quoted else re.split(r"(?:^|\s)[#;]", value)[0].strip()


def _check_spelling(key: str) -> None:
    """A misspelt key would leave the default in force, which may be another camera's daemon."""
    section, _, name = key.rpartition(".")
    for wanted_section, names in WANTED.items():
        near = difflib.get_close_matches(name, names, 1, 0.75)
        if near and (name == near[0] or section == wanted_section):
            raise Error(f"unknown setting '{key}'; did you mean '{wanted_section}.{near[0]}'?")


def _read_pairs(path: Path) -> list[tuple[str, str]]:
    pairs, section = [], ""
    for number, line in enumerate(_read_lines(path), 1):
        if heading := re.match(r"\[\s*(.*?)\s*\]", line):
            section = heading[1] + "."
        elif line and line[0] not in "#;":
            if not (pair := re.match(r"(.*?)\s*[=:]\s*(.*)", line)):
                raise Error(f"line {number}: expected [section] or key = value; start a comment with ; or #")
            pairs.append(((section + pair[1]).lower(), _bare(pair[2])))
    return pairs


def read_config(config: AnyPath) -> dict[str, str]:
    """The wanted keys that have a value, by their names without the section."""
    path, found = Path(config), dict[str, str]()
    try:
        for key, value in _read_pairs(path):
            if key not in DOTTED:
                _check_spelling(key)
            elif found.setdefault(key.partition(".")[2], value) != value:
                raise Error(f"{key} is set twice; keep one of the two")
    except (OSError, UnicodeError, Error) as cause:
        raise Error(f"{path}: {getattr(cause, 'strerror', None) or cause}") from None
    return {
        name: str(path.parent / value) if name.endswith("_file") else value
        for name, value in found.items()
        if value
    }
