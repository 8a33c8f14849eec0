"""Arrays and files to results, with no daemon."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._client import Stack
from ._config import AnyPath
from ._engine import Choice, Run
from ._errors import Error, QualityWarning
from ._messages import Json, encode_frame, plain
from ._result import Result, by_code

Paths = AnyPath | Iterable[AnyPath]


@dataclass(frozen=True, eq=False)
class Reconstruction:
    """The results of a recording in order, the warnings of the whole by code, and the frame counters."""

    results: list[Result]
    warnings: dict[str, str]
    frames: dict[str, int]

    def __len__(self) -> int:
        return len(self.results)

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __getitem__(self, index: int) -> Result:
        if isinstance(index, str):
            raise TypeError(f"use [0][{index!r}] for the first result's map, or .stack({index!r}) for all")
        return self.results[index]

    def __repr__(self) -> str:
        return f"<omt.Reconstruction: {len(self)} results, warnings {list(self.warnings)}>"

    def stack(self, name: str) -> NDArray[np.float32]:
        """One map of every result, as (result, row, column)."""
        return np.stack([result[name] for result in self])


def _value_text(key: str, value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    numbers = value if isinstance(value, list) else [value]
    if not all(type(number) in (int, float) for number in numbers):
        raise Error(f"{key}: give a text, a number, a list of numbers or None")
    return "; ".join(map(repr, numbers))


def assignments_for(settings: Mapping[str, Any] | None) -> list[str]:
    """From {"section.name": value} or {"section": {"name": value}}."""
    if not isinstance(settings, Mapping | None):
        raise Error("settings must be a dict, such as {'tracer.tau_s': 0.002}; give a file as config=...")
    flat: Json = {}
    for key, value in plain(settings or {}).items():
        flat |= {f"{key}.{name}": v for name, v in value.items()} if isinstance(value, dict) else {key: value}
    return [f"{key}={_value_text(key, value)}" for key, value in flat.items()]


def listed(paths: Paths | None) -> list[str]:
    if isinstance(paths, np.ndarray):
        raise Error("this takes paths; for arrays, use omt.reconstruct")
    return [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths or [])]


def choice_for(channel: int | None, z: int | None, position: int | None, all_pages: bool) -> Choice:
    for name, value in ("channel", channel), ("z", z), ("position", position):
        if value is not None and not 1 <= value < 2**31:
            raise Error(f"{name} counts from 1, so it cannot be {value}")
    return Choice(channel or 0, z or 0, position or 0, all_pages)


def _conclude(run: Run, results: list[Result]) -> Reconstruction:
    account = run.account()
    return Reconstruction([*results, *run.waiting()], by_code(account["warnings"]), account["frames"])


def _warn(done: Reconstruction) -> Reconstruction:
    for code, message in done.warnings.items():
        warnings.warn(f"{code}: {message}", QualityWarning, stacklevel=3)
    return done


def _play(run: Run, images: Iterable[ArrayLike], keys: Json, results: list[Result]) -> None:
    for number, image in enumerate(images):
        if np.ndim(image) == 1:
            raise Error(f"the {keys['role']} must be a stack of frames, as (frame, row, column)")
        run.push(*encode_frame(image, keys | {"frame": number}))
        results += run.waiting()
    try:
        run.finish()
    except Error as cause:
        raise Error(f"the {keys['role']} is not usable: {cause}") from None


def reconstruct(
    sample: Iterable[ArrayLike],
    reference: Stack,
    settings: Mapping[str, Any] | None = None,
    *,
    config: AnyPath | None = None,
    maps: bool = True,
) -> Reconstruction:
    """Reconstructs stacks of (frame, row, column), which are read one frame at a time.

    `settings` outrank the settings file `config`. With maps=False, the results hold only their reports.
    """
    if isinstance(sample, str | os.PathLike) or isinstance(reference, str | os.PathLike):
        raise Error("this takes arrays; for paths, use omt.reconstruct_files")
    run, results = Run(config, assignments_for(settings), maps), list[Result]()
    try:
        keys = {"role": "reference", "reference_name": "reference", "reference_frames": len(reference)}
        _play(run, reference, keys, results)
        _play(run, sample, {"role": "sample"}, results)
        return _warn(_conclude(run, results))
    finally:
        run.destroy()


def run_files(
    run: Run,
    samples: Sequence[str],
    references: Sequence[str],
    choice: Choice,
    output: AnyPath | None,
    force: bool,
) -> Reconstruction:
    """Takes the run. The job has a thread of its own, so that this one can hear Ctrl-C."""
    results: list[Result] = []
    pool = ThreadPoolExecutor(1, "omt job")
    try:
        job = pool.submit(run.files, samples, references, choice, output, force)
        while not wait([job], 0.05).done:
            results += run.waiting()
        job.result()
        return _conclude(run, results)
    finally:
        run.cancel()
        pool.shutdown()
        run.destroy()  # not reached if a second Ctrl-C leaves the job running


def reconstruct_files(
    sample: Paths,
    reference: Paths | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    config: AnyPath | None = None,
    output: AnyPath | None = None,
    force: bool = False,
    maps: bool = True,
    channel: int | None = None,
    z: int | None = None,
    position: int | None = None,
    all_pages: bool = False,
) -> Reconstruction:
    """Does what `omt reconstruct` does. Several paths are read as one recording.

    A folder made by `omt record` needs no reference or settings. Without `output`, no files are written.
    """
    samples, references = listed(sample), listed(reference)
    if not samples:
        raise Error("no sample was given; check the list of paths")
    choice = choice_for(channel, z, position, all_pages)
    run = Run(config, assignments_for(settings), maps)
    return _warn(run_files(run, samples, references, choice, output, force))
