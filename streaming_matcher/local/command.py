"""How to start this program from a shell, for the commands that it tells a user to paste."""

import shlex
import shutil
import sys
import sysconfig
from pathlib import Path

_NAME = "streaming-matcher"


def own_command() -> str:
    """Its bare name only where the PATH leads here, which under `make demo` it does not."""
    script = shutil.which(_NAME, path=sysconfig.get_path("scripts"))
    on_path = shutil.which(_NAME)
    if on_path and Path(on_path).resolve() == Path(script or sys.argv[0]).resolve():
        return _NAME
    return shlex.join([script] if script else [sys.executable, "-m", "streaming_matcher"])
