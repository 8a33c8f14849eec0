"""The package's control files, and its life under dpkg in a temporary root."""

import os
import re
import shutil

import pytest
from installation import run


def test_it_has_the_programs_version(deb, unpacked):
    assert f"omt {run('dpkg-deb', '--field', deb, 'Version').stdout}" == unpacked.omt("--version").stdout


def test_it_depends_on_all_that_it_links_or_loads(deb, unpacked):
    clauses = run("dpkg-deb", "--field", deb, "Depends").stdout.split(",")
    depends = {clause.split()[0] for clause in clauses}
    assert {"fonts-dejavu-core", "libwebsockets-evlib-uv"} <= depends
    dynamic = run("readelf", "--dynamic", *unpacked.prefix.glob("bin/*")).stdout
    libraries = set(re.findall(r"\(NEEDED\).*\[(.*)\]", dynamic))
    owners = run("dpkg-query", "--search", *(f"*/{name}" for name in libraries)).stdout.splitlines()
    for name in libraries:
        assert depends & {line.split(":")[0] for line in owners if line.endswith(name)}, name


def test_every_file_in_etc_is_a_conffile(deb, unpacked):
    files = {f"/{path.relative_to(unpacked.root)}" for path in unpacked.root.glob("etc/**/*.*")}
    assert files and files == set(run("dpkg-deb", "--info", deb, "conffiles").stdout.split())


def test_everyone_may_read_it_and_only_root_write(deb):
    entries = {tuple(line.split()[:2]) for line in run("dpkg-deb", "--contents", deb).stdout.splitlines()}
    assert entries == {
        (mode, "root/root") for mode in ("drwxr-xr-x", "-rwxr-xr-x", "-rw-r--r--", "lrwxrwxrwx")
    }


@pytest.fixture
def root(tmp_path):
    (tmp_path / "root/var/lib/dpkg").mkdir(parents=True)
    return tmp_path / "root"


def dpkg(root, *arguments):
    as_root = [] if os.geteuid() == 0 else ["fakeroot"]
    options = f"--root={root}", f"--log={root}.log", "--force-script-chrootless", "--force-depends"
    return run(*as_root, "dpkg", *options, *arguments, env=os.environ | {"PATH": "/usr/sbin:/usr/bin"}).stdout


def test_install_upgrade_and_purge_spare_the_users_work(deb, root, unpacked):
    assert "/etc/omt/omtd.ini" in dpkg(root, "--install", deb)
    assert re.match(r"omt:x:\d{3}:.*nologin", (root / "etc/passwd").read_text())
    assert not (root / "etc/systemd").exists()

    settings = root / "etc/omt/omtd.ini"
    settings.write_text("# mine\n")
    dpkg(root, "--install", deb)
    assert settings.read_text() == "# mine\n"

    state = root / "var/lib" / unpacked.unit()["StateDirectory"][0]
    kept = [state / "references/film.tif", state / "recordings/monday/frames.tif", root / "etc/omt/left.ini"]
    for path in kept:
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(settings, path)
    run("systemctl", "--root", root, "enable", "omtd", "omtd@left")
    dpkg(root, "--purge", "omt")
    left = {path for path in root.rglob("*") if not path.is_dir() and "dpkg" not in path.parts}
    accounts = {path for path in left if path.parent == root / "etc"}
    assert left - accounts == set(kept) and root / "etc/passwd" in accounts
