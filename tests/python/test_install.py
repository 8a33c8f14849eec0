"""What pip makes of the checkout. tests/python/run has installed a wheel built from a git URL."""

import os
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import numpy as np
import omt
from truth import assert_right

SCRIPT = """
import numpy, omt
print(omt.__file__)
omt.Client("rig.ini").send_stack(numpy.load("cell.npy"))
omt.reconstruct([], [])"""


def run_copy(folder):
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        env=os.environ | {"PYTHONPATH": str(folder)},
        capture_output=True,
        text=True,
    )
    assert done.stdout.startswith(str(folder))
    return done.stderr


def test_the_wheel_is_typed_and_needs_little(command):
    package = Path(omt.__file__).parent
    assert "site-packages" in package.parts and (package / "py.typed").exists()
    assert metadata.version("omt-diffusion") in command("--version").stdout
    assert [r.split(">")[0] for r in metadata.requires("omt-diffusion") if "extra" not in r] == [
        "numpy",
        "pyzmq",
    ]
    linked = subprocess.check_output(["readelf", "-d", package / "libomt-engine.so"], text=True)
    assert "libfftw3f" in linked and not any(
        name in linked for name in ("zmq", "libuv", "systemd", "websockets")
    )
    script = "import omt, sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"dask", "distributed", "pymmcore_plus", "pycromanager", "matplotlib"} & set(loaded)


def test_the_client_installs_from_a_git_url_with_no_compiler(connect, scope, tmp_path):
    pip = [sys.executable, "-m", "pip", "install", "--no-build-isolation", "--no-deps", "--no-cache-dir"]
    environment = os.environ | {"OMT_CLIENT_ONLY": "1", "CC": "false", "CMAKE_EXECUTABLE": "false"}
    subprocess.run(
        [*pip, "--target", tmp_path / "site", os.environ["OMT_SOURCE_URL"]], env=environment, check=True
    )
    assert "Tag: py3-none-any" in next((tmp_path / "site").glob("omt_diffusion-*/WHEEL")).read_text()

    _, client = connect(scope.settings())
    client.send_reference(scope.reference())
    results = client.results(timeout_s=30)
    np.save("cell.npy", scope.sample())
    assert "only the client" in run_copy(tmp_path / "site")
    assert_right(next(results), scope.unit)
    (tmp_path / "site/omt/libomt-engine.so").write_text("for another machine")
    assert "cannot load the engine" in run_copy(tmp_path / "site")
