"""Large files under a cap on memory: `make sizes`. docs/files.md has its figures.

Each command runs in a process of its own, and is measured by its CPU time and its peak of
resident memory. The run fails if a command does, or if a ratio is past its target.
"""

import argparse
import gzip
import os
import resource
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from random import Random
from typing import NamedTuple

import orjson

CAP = 2 * 10**9  # bytes of address space
COMMAND = [sys.executable, "-m", "streaming_matcher"]
RATINGS = '[pools.p]\nspace = { kind = "line", seconds_per_unit = 0.1 }\npenalty = 30\nseed = 1\n'


class Usage(NamedTuple):
    seconds: float
    peak: int

    def __str__(self):
        return f"{self.seconds:,.1f} s, {self.peak / 2**20:,.0f} MiB"


def measured(what, *arguments, status=0):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))

    command = [*COMMAND, *map(str, arguments)]
    with Path("stderr").open("w+") as errors:
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors, preexec_fn=cap)
        try:
            _, ending, used = os.wait4(child.pid, 0)
        except KeyboardInterrupt:
            child.kill()
            raise
        child.returncode = os.waitstatus_to_exitcode(ending)
    if child.returncode != status:
        sys.exit(f"{what}: exit status {child.returncode}\n{Path('stderr').read_text()}")
    unit = 1 if sys.platform == "darwin" else 1024
    usage = Usage(used.ru_utime + used.ru_stime, used.ru_maxrss * unit)
    print(f"  {what:52} {usage}", flush=True)
    return usage


def ratio(what, value, most):
    print(f"  {what:52} {value:.2f} ×, of at most {most} ×", flush=True)
    return value <= most


def write_trace(count, form="csv"):
    """Twenty requests a second. A shuffled trace has the same times, in a scattered order."""
    random = Random(1)
    with Path("trace").open("w") as file:
        if form != "jsonl":
            file.write("id,timestamp,player,location\n")
        for row in range(count):
            place = row * 1_000_003 % count if form == "shuffled" else row
            fields = {
                "id": f"r{row}",
                "timestamp": round(1768500000 + (place + random.random()) / 20, 3),
                "player": f"u{random.randrange(10**7)}",
                "location": round(random.gauss(1500, 300)),
            }
            line = (
                orjson.dumps(fields).decode()
                if form == "jsonl"
                else ",".join(map(str, fields.values()))
            )
            file.write(line + "\n")
    if form == "parquet":  # in a child, as this process's memory counts toward later peaks
        convert = "from pyarrow import csv, parquet as p; p.write_table(csv.read_csv('trace'), 'p')"
        subprocess.run([sys.executable, "-c", convert], check=True)
        Path("p").replace("trace")
    return "trace"


def replay(options):
    few, many = options.rows // 10, options.rows
    usual = measured(f"{few:,} rows of CSV", "replay", write_trace(few))
    large = measured(f"{many:,} rows of CSV", "replay", write_trace(many))
    yield ratio("growth of memory", large.peak / usual.peak, 1.5)
    yield ratio("growth of time, where rows grow 10 ×", large.seconds / usual.seconds, 15)
    shuffled = measured(f"{many:,} rows, shuffled", "replay", write_trace(many, "shuffled"))
    yield ratio("memory, shuffled over sorted", shuffled.peak / large.peak, 1.5)


def formats(options):
    count = options.rows // 10
    usages = [
        measured(f"{count:,} rows of {form}", "replay", write_trace(count, form))
        for form in ("csv", "jsonl", "parquet")
    ]
    yield ratio("the slowest over CSV", max(u.seconds for u in usages) / usages[0].seconds, 2)


def send(options):
    from streaming_matcher.local.broker import LocalBroker

    with LocalBroker() as broker:
        flags = "--speed", "inf", "--bootstrap-servers", broker.address
        usual, large = (
            measured(f"{count:,} rows of CSV", "send", write_trace(count), *flags)
            for count in (options.rows // 10, options.rows)
        )
    yield ratio("growth of memory", large.peak / usual.peak, 1.5)


def evaluate(options):
    usual, large = (
        measured(f"{count:,} rows", "evaluate", write_trace(count), "--policy", "adaptive")
        for count in (options.rows // 80, options.rows // 8)
    )
    yield ratio("growth of memory, where rows grow 10 ×", large.peak / usual.peak, 10)


def endless_line(_):
    idle = measured("two rows", "replay", write_trace(2))
    Path("trace").write_bytes(gzip.compress(b"a" * 1_000_000) * 1500)
    refusal = measured("a gzip of one line of 1.5 GB, refused", "replay", "trace", status=2)
    yield ratio("time, over two rows'", refusal.seconds / idle.seconds, 3)
    yield ratio("memory, likewise", refusal.peak / idle.peak, 2)


def graph(options):
    def write(count, random):
        edges = (
            f"n{node},n{random.randrange(node)},{random.uniform(1, 100):.3f}\n"
            for node in range(1, count)
            for _ in range(3)
        )
        Path("space").write_text("source,target,weight\n" + "".join(edges))

    yield _finite("graph", write, options.points, 1.2)


def matrix(options):
    def write(count, random):
        places = [complex(random.uniform(0, 99), random.uniform(0, 99)) for _ in range(count)]
        with Path("space").open("w") as file:
            file.write("".join(f",n{column}" for column in range(count)) + "\n")
            for row, place in enumerate(places):
                file.write(f"n{row}," + ",".join(f"{abs(place - p):.2f}" for p in places) + "\n")

    yield _finite("matrix", write, options.points * 3 // 10, 3)


def _finite(kind, write, points, most):
    space = f'{{ kind = "{kind}", file = "space", seconds_per_unit = 0.5 }}'
    Path("finite.toml").write_text(f"[pools.p]\nspace = {space}\npenalty = 100\n")
    Path("trace").write_text("timestamp,location\n0,n0\n1,n1\n")
    usages = []
    for count in (points // 10, points):
        write(count, Random(1))
        # A replay builds the stilt-walker's tree too, which check does not.
        usages.append(measured(f"{count:,} points", "replay", "trace", "-c", "finite.toml"))
    table_growth = 8 * (points**2 - (points // 10) ** 2)
    return ratio(
        "growth of memory, over 8n²", (usages[1].peak - usages[0].peak) / table_growth, most
    )


PARTS = {p.__name__: p for p in (replay, formats, send, evaluate, endless_line, graph, matrix)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=PARTS)
    parser.add_argument("--rows", type=int, default=4_000_000)
    parser.add_argument("--points", type=int, default=10_000)
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it ends what it started
    subprocess.run([*COMMAND, "--version"], check=True)
    met = []
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        Path("matcher.toml").write_text(RATINGS)
        for name in options.only or PARTS:
            print(f"\n{name}", flush=True)
            met += PARTS[name](options)
    sys.exit(None if all(met) else "A target was missed.")
