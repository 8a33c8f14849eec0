"""An installed copy of omt, somewhere in a temporary folder."""

import collections
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]


def run(*command, status=0, timeout=120, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=timeout, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done


@dataclass
class Installation:
    prefix: Path
    root: Path  # what the absolute paths in its files count from

    def path(self, absolute):
        return self.root / absolute.lstrip("/")

    def find(self, name):
        (path,) = self.prefix.rglob(name)
        return path

    def omt(self, *arguments, **options):
        return run(self.prefix / "bin/omt", *arguments, **options)

    def unit(self, name="omtd.service"):
        """Each key's values, in order."""
        values = collections.defaultdict(list)
        for key, value in re.findall(r"^(\w+)=(.*)", self.find(name).read_text(), re.MULTILINE):
            values[key].append(value)
        return values
