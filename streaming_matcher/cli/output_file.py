"""A file that a command writes at its end. A failure leaves it as it was, or absent."""

import os
import shutil
from pathlib import Path

from streaming_matcher.errors import writing


def check_writable(path: Path) -> None:
    with writing(path):
        is_new = not path.exists()
        path.open("a").close()
        if is_new:
            path.resolve().unlink()


def write_whole(path: Path, text: str) -> None:
    data, target = text.encode("utf-8", "replace"), path.resolve()
    with writing(path):
        if path.exists() and not (target.is_file() and os.access(target.parent, os.W_OK)):
            path.write_bytes(data)  # a pipe or the like, which cannot be replaced
            return
        draft = target.with_name(f".report-{os.getpid()}")
        try:
            draft.write_bytes(data)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
