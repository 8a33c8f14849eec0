"""Other people's programs build against the installed client, and get the right D from a real daemon."""

import os
import re
import shlex

import pytest
from installation import run

STRICT = "-Wall", "-Wextra", "-Wpedantic", "-Werror"


def assert_measures_d(program, daemon, **options):
    """Stripes of 5 rad/um keep half of their contrast when D q^2 tau = 1."""
    done = run(program, daemon.endpoints["network.frames"], daemon.endpoints["network.maps"], **options)
    assert float(done.stdout.split()[2]) == pytest.approx(1 / (5**2 * 0.001), rel=0.001)


@pytest.fixture
def daemon(installed, start_daemon):
    return start_daemon(installed, {"tracer.tau_s": 0.001, "camera.offset_adu": 0, "pattern.phases": 3})


def test_the_example_builds_with_pkg_config(installed, daemon, tmp_path):
    environment = os.environ | {
        "PKG_CONFIG_LIBDIR": str(installed.find("omt-client.pc").parent),
        "PKG_CONFIG_SYSROOT_DIR": str(installed.root),
        "LD_LIBRARY_PATH": str(installed.find("libomt-client.so").parent),
    }
    flags = shlex.split(run("pkg-config", "--cflags", "--libs", "omt-client", env=environment).stdout)
    run("cc", "-std=c11", *STRICT, installed.find("send_frames.c"), *flags, "-lm", cwd=tmp_path)
    assert_measures_d(tmp_path / "a.out", daemon, env=environment)


def test_the_example_builds_with_the_cmake_project_in_the_manual(installed, daemon, tmp_path):
    (project,) = re.findall(r"```cmake\n(.*?)```", installed.find("c-client.md").read_text(), re.DOTALL)
    (tmp_path / "CMakeLists.txt").write_text(project)
    (tmp_path / "send_frames.c").write_text(installed.find("send_frames.c").read_text())
    run("cmake", "-B", "build", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={installed.prefix}", cwd=tmp_path)
    run("cmake", "--build", "build", cwd=tmp_path)
    assert_measures_d(tmp_path / "build/send_frames", daemon)


@pytest.mark.parametrize("compiler", [("cc", "-xc", "-std=c99"), ("c++", "-xc++", "-std=c++11")])
@pytest.mark.parametrize(
    "header, call", [("client.h", "omt_client_destroy(0)"), ("types.h", "omt_frame_info_unstated()")]
)
def test_each_header_stands_alone_in_c_and_cpp(unpacked, tmp_path, compiler, header, call):
    source = f"#include <omt/{header}>\nint main(void) {{ {call}; }}\n"
    folders = f"-I{unpacked.prefix}/include", f"-L{unpacked.find('libomt-client.so').parent}"
    run(*compiler, *STRICT, "-", *folders, "-lomt-client", input=source, cwd=tmp_path)


def test_the_library_exports_what_the_headers_declare_and_no_more(unpacked):
    headers = run("cc", "-E", f"-I{unpacked.prefix}/include", unpacked.find("client.h")).stdout
    symbols = run("nm", "--dynamic", "--defined-only", "-j", unpacked.find("libomt-client.so")).stdout
    assert set(symbols.split()) == set(re.findall(r"\b(omt_\w+)\(", headers))


def test_the_library_loads_neither_fftw_nor_gsl(unpacked):
    loaded = run("ldd", unpacked.find("libomt-client.so")).stdout
    assert "libzmq" in loaded and "fftw" not in loaded and "gsl" not in loaded
