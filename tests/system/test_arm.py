"""The portable kernels, compiled for ARM64 as CMake compiles them, and run under qemu-user."""

import json
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
SOURCES = [f"core/base/{name}.c" for name in ("error", "floats", "frame", "grid")]
SOURCES += [
    f"core/demod/{name}.c"
    for name in [
        "contrast",
        "kernels",
        "kernels_c",
        "ladder",
        "rows",
        "sensor",
        "stamp",
        "sums",
        "taps",
        "weights",
        "window",
    ]
]


@pytest.fixture(scope="module")
def program(build, tmp_path_factory):
    folder = tmp_path_factory.mktemp("arm")
    for header in ("jansson.h", "jansson_config.h"):
        shutil.copy(Path("/usr/include") / header, folder)
    commands = json.loads((build / "compile_commands.json").read_text())
    command = next(entry["command"] for entry in commands if entry["file"].endswith("kernels_c.c"))
    flags = [flag for flag in shlex.split(command) if flag.startswith(("-D", "-O", "-f", "-W", "-std"))]
    compiler = ["aarch64-linux-gnu-gcc", *flags, "-static", "-Icore", f"-I{folder}"]
    subprocess.run(
        [*compiler, "tests/arm/contrast.c", *SOURCES, "-lm", "-o", folder / "contrast"], cwd=ROOT, check=True
    )
    return folder / "contrast"


def test_the_portable_kernels_vectorise_and_are_right_on_arm64(program):
    listing = subprocess.check_output(["aarch64-linux-gnu-objdump", "-d", program], text=True)
    for kernel in ("load_uint16", "sum_strip", "screen_strip", "sum_along", "sum_lines", "solve_block"):
        bodies = re.findall(rf"^\w+ <{kernel}[.\w]*>:\n(.*?)\n\n", listing, re.MULTILINE | re.DOTALL)
        assert bodies and all(re.search(r"\tf(mla|mls|sub)\tv\d+\.4s", body) for body in bodies), kernel

    y, x = np.indices((120, 211))
    for dtype, window in (("uint16", 16), ("float32", 7), ("uint16", 2)):
        frame = np.rint(100 + 9000 * (1 + 0.6 * np.cos(0.9 * x - 0.5 * y))).astype(dtype)
        frame[60, 100] = 60000
        command = ["qemu-aarch64", program, *map(str, (211, 120, dtype, window, 0.9, -0.5, 100))]
        done = subprocess.run(command, input=frame.tobytes(), capture_output=True, check=True)
        assert done.stderr == b"portable kernels, 1 repaired\n"
        contrast = np.frombuffer(done.stdout, "<f4")
        assert contrast.size == -(-211 // window) * -(-120 // window)
        np.testing.assert_allclose(contrast, 0.6, atol=1e-2 if window == 2 else 1e-3)
