"""Run as a script: ends a process, and removes a folder, once standard input closes.

It closes when the parent dies, however that happens, so not even `kill -9` leaves a broker behind.
"""

import os
import shutil
import signal
import sys
import time
from contextlib import suppress

if __name__ == "__main__":
    pid, *folders = sys.argv[1:]
    sys.stdin.read()
    with suppress(ProcessLookupError):
        os.kill(int(pid), signal.SIGKILL)
        time.sleep(0.5)  # until it has stopped writing
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
