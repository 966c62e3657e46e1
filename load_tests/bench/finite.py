"""Building a finite space and its tree, beside the shortest paths that it cannot do without."""

import time
import tracemalloc
from statistics import median

import numpy as np
from scipy.sparse import csgraph, csr_array

from streaming_matcher import Matcher


def finite_space(arena, rounds, _):
    growth = {}
    for points in (500, 5000):
        file = arena.folder / f"graph-{points}.csv"
        edges = write_graph(file, points)
        settings = {"pools": {"p": {"space": {"kind": "graph", "file": file}, "penalty": 100}}}
        graph = csr_array((edges[2], edges[:2]), shape=(points, points))

        build = median(_seconds(Matcher, settings) for _ in range(rounds))
        paths = median(_seconds(csgraph.shortest_path, graph, "D", False) for _ in range(rounds))
        tracemalloc.start()
        Matcher(settings)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        growth[points] = np.array([build, paths, peak])
        yield f"{points:,} points: build, and paths alone", f"{build:.2f} s, {paths:.2f} s"
        yield f"{points:,} points: peak memory", f"{peak / 2**20:,.0f} MiB"
    build, paths, peak = growth[5000] / growth[500]
    yield "growth of the build, and of the paths alone", f"{build:.0f} ×, {paths:.0f} ×"
    yield "growth of memory, where n² grows 100 ×", f"{peak:.0f} ×"


def write_graph(file, points, seed=1):
    """Returns its sources, targets and lengths."""
    random = np.random.default_rng(seed)
    sources = np.repeat(np.arange(1, points), 3)
    edges = sources, random.integers(0, sources), random.uniform(1, 100, len(sources))
    rows = (f"n{a},n{b},{weight}\n" for a, b, weight in zip(*edges, strict=True))
    file.write_text("source,target,weight\n" + "".join(rows))
    return edges


def _seconds(work, *arguments):
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started
