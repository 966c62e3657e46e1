"""An earlier release, taken from the repository's history and run as plain Python."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

from load_tests.rig.instance import Instance

FIRST_RELEASE = "bc92e28"  # 0.1.0

_ROOT = Path(__file__).parents[2]
_PACKAGE = "streaming_matcher"


class Unavailable(Exception):
    pass


class Release:
    def __init__(self, commit, folder):
        with tarfile.open(fileobj=io.BytesIO(_archive(commit))) as archive:
            archive.extractall(folder, filter="data")
        self._environment = {"PYTHONPATH": str(folder)}
        self._check_that_it_is_imported(commit, folder)

    def instance(self, config, folder):
        return Instance(config, folder, environment=self._environment)

    def _check_that_it_is_imported(self, commit, folder):
        """The checkout is installed under the same name, and must not stand in for it."""
        code = f"from {_PACKAGE}.cli import app; print(app.__file__)"
        ran = subprocess.run(
            [sys.executable, "-P", "-c", code],
            env=os.environ | self._environment,
            capture_output=True,
            text=True,
            check=False,
        )
        if not Path(ran.stdout.strip()).is_relative_to(folder):
            raise Unavailable(f"{commit} does not run in this Python: {ran.stderr or ran.stdout}")


def _archive(commit):
    command = ["git", "-C", _ROOT, "archive", "--end-of-options", commit, _PACKAGE]
    try:
        return subprocess.run(command, capture_output=True, check=True).stdout
    except FileNotFoundError:
        raise Unavailable(f"git is needed, to take {commit} from the history") from None
    except subprocess.CalledProcessError as error:
        raise Unavailable(
            f"cannot take {commit} from this repository ({error.stderr.decode().strip()}). "
            "It needs a clone with its history; in a shallow one, run `git fetch --unshallow`."
        ) from None
