"""Prints the tables of docs/policies.md, and draws its plot. Traces may be given as arguments."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from os import cpu_count
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from streaming_matcher.workloads.catalogue import ORDINARY, SURPRISING

SEED = 2026
POLICIES = ["guarded", "adaptive", "window", "batch", "greedy", "stilt-walker", "immediate"]
TIMERS = ["exponential timers", "deterministic timers"]
PLOT = Path(__file__).parents[1] / "docs" / "policies.svg"


def ratios(arguments):
    command = [sys.executable, "-m", "streaming_matcher", "evaluate", "--json", "--seed", SEED]
    printed = subprocess.run([*map(str, command + arguments)], capture_output=True, check=True)
    return {name: each["ratio"] for name, each in json.loads(printed.stdout)["policies"].items()}


def table(cases, columns):
    with ThreadPoolExecutor(cpu_count()) as threads:
        rows = dict(zip(cases, threads.map(ratios, cases.values()), strict=True))
    print(
        "",
        "| traffic | " + " | ".join(columns) + " |",
        "|" + " --- |" * (len(columns) + 1),
        sep="\n",
    )
    for name, row in rows.items():
        cells = [f"{row[c]:,.{2 if row[c] < 10 else 0}f}" for c in columns]
        print(f"| {name} | " + " | ".join(cells) + " |", flush=True)
    return rows


def plot(rows):
    figure = Figure((7.5, 4), layout="constrained")
    axes = figure.add_subplot(xlabel="cost ÷ hindsight optimum", xlim=(1, 2.3))
    for policy, marker in zip(POLICIES[:-1], "o+sD^v", strict=True):
        axes.plot([row[policy] for row in rows.values()], list(rows), marker, label=policy)
    axes.invert_yaxis()
    axes.grid(axis="y", color="#e2e8f0")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=6, frameon=False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "fixed"}):
        figure.savefig(PLOT, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))


def main(traces):
    """Each trace has its configuration beside it, under the same name."""
    cases = {trace.stem: [trace, "-c", trace.with_suffix(".toml")] for trace in traces}
    cases |= {f"steady, {r} a second": ["--workload", "steady", "--rate", r] for r in (1, 10, 100)}
    cases |= {name: ["--workload", name] for name in ORDINARY if name != "steady"}
    plot(table(cases, POLICIES))
    cases = {name: ["--workload", name] for name in SURPRISING}
    table(cases | {"first 1,000": ["--workload", "steady", "--requests", 1000]}, POLICIES)

    untuned = ["guarded", "adaptive", "greedy", "stilt-walker", "immediate"]
    common = [
        "--seeds",
        20,
        *(word for name in untuned for word in ("--policy", name)),
        "--workload",
    ]
    sizes = (16, 64, 256, 1024)
    cases = {f"adversary, {n} points": [*common, "adversary", "--requests", 2 * n] for n in sizes}
    table(cases, TIMERS + untuned)
    cases = {f"haste, rate {rate}": [*common, "haste", "--rate", rate] for rate in (1, 10, 100)}
    cases |= {f"nested, {n} points": [*common, "nested", "--requests", n] for n in sizes}
    table(cases, untuned)


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]])
