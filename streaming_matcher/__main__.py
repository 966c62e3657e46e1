import gc
import os
import signal
import sys

from streaming_matcher.errors import INTERRUPTED


def _heed_signals_from_the_start() -> None:
    """Process 1 of a container loses a signal that it has no handler for, and imports take long."""
    if sys.argv[1:2] in (["run"], ["gateway"]):
        signal.signal(signal.SIGTERM, lambda *_: os._exit(0))  # it holds nothing yet
        signal.signal(signal.SIGHUP, signal.SIG_IGN)  # it has yet to read its file
    elif os.getpid() == 1:
        signal.signal(signal.SIGTERM, lambda *_: os._exit(128 + signal.SIGTERM))


def main() -> None:
    _heed_signals_from_the_start()
    try:
        gc.disable()  # what is imported stays, and to look through it slows the start and the exit
        from streaming_matcher.cli import app

        gc.freeze()
        gc.enable()
        app.main()
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


if __name__ == "__main__":
    main()
