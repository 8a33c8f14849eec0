"""One unoptimised build from a clone, installed and packaged, and deleted before the tests run."""

import os
import shutil
import sys
from pathlib import Path

import pytest
from installation import CHECKOUT, Installation, run

sys.path.append(str(CHECKOUT / "tests/system"))
pytest.register_assert_rewrite("live", "results")


def clone_working_tree(folder):
    """What a commit of the checkout would hold, so that edits are tested before they are committed."""
    plain = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    plain |= {"GIT_CONFIG_GLOBAL": os.devnull}
    origin = folder / "origin.git"
    git = ["git", "--git-dir", origin, "--work-tree", CHECKOUT, "-c", "user.name=test", "-c", "user.email="]
    run("git", "init", "--bare", origin, env=plain)
    run(*git, "add", "--all", env=plain, cwd=CHECKOUT)
    run(*git, "commit", "--message", "Snapshot", env=plain)
    run("git", "clone", origin.as_uri(), folder / "clone", env=plain)
    return folder / "clone"


@pytest.fixture(scope="session")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    source = clone_working_tree(folder)
    build = source / "build"
    run("cmake", "-S", source, "-B", build, "-G", "Ninja", "-DCMAKE_BUILD_TYPE=None", "-DOMT_TESTS=OFF")
    run("cmake", "--build", build, timeout=900)
    run("cmake", "--install", build, "--prefix", folder / "a prefix")
    (folder / "again/etc/omt").mkdir(parents=True)
    (folder / "again/etc/omt/omtd.ini").write_text("# mine\n")
    run("cmake", "--install", build, "--prefix", folder / "again")
    run("cpack", "--config", build / "CPackConfig.cmake", "-B", folder, umask=0o077)
    shutil.rmtree(source)
    return folder


@pytest.fixture(scope="session")
def deb(made):
    (path,) = made.glob("*.deb")
    return path


@pytest.fixture(scope="session")
def unpacked(made, deb):
    run("dpkg-deb", "--extract", deb, made / "root")
    return Installation(made / "root/usr", made / "root")


@pytest.fixture(scope="session")
def from_clone(made):
    return Installation(made / "a prefix", Path("/"))


@pytest.fixture(params=["unpacked", "from_clone"])
def installed(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def start_daemon(tmp_path):
    from live import Daemon

    started = []

    def start(installation, settings, *options, wrapper=()):
        started.append(Daemon(installation.prefix / "bin/omtd", tmp_path, settings, options, wrapper))
        started[-1].connect()
        return started[-1]

    yield start
    statuses = [daemon.stop() for daemon in started]
    assert not any(statuses), (statuses, [daemon.log() for daemon in started])
