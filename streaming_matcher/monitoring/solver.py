"""Run as a module: answers each pickled window with its optimum, and the seconds that took."""

import os
import pickle
import sys
import time

if __name__ == "__main__":
    os.nice(19)  # before the slow imports
    import pymatching  # noqa: F401  # now, so that it does not count as the first solve's work

    from streaming_matcher.optimum.hindsight import hindsight_optimum

    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        window = pickle.load(sys.stdin.buffer)
        started = time.process_time()
        optimum = hindsight_optimum(window, most_for_networkx=0)
        print(optimum.cost, time.process_time() - started, flush=True)
