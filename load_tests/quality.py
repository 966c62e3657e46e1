"""Prints the tables of docs/policies.md, and draws its plot. Traces may be given as arguments.

The page shows only some of their rows and columns. A trace needs its configuration beside it.
lichess-busy is so short that starting it a few seconds later moves `adaptive` by 0.02 either way.
"""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from os import cpu_count
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import orjson
from matplotlib import rc_context
from matplotlib.figure import Figure

from streaming_matcher.workloads.catalogue import ORDINARY, SURPRISING, TEAMS, TWO_SIDED

SEED = 2026
POLICIES = ["guarded", "adaptive", "window", "batch", "greedy", "stilt-walker", "immediate"]
TIMERS = ["exponential timers", "deterministic timers"]
PLOT = Path(__file__).parents[1] / "docs" / "policies.svg"
RULED_POOL = """[pools.p]
space = { kind = "line", seconds_per_unit = 0.1, max_difference = 300 }
penalty = 30
request_limits = true
rematch_after = 300
"""


def evaluate(arguments):
    command = [sys.executable, "-m", "streaming_matcher", "evaluate", "--json", "--seed", SEED]
    printed = subprocess.run([*map(str, command + arguments)], capture_output=True, check=True)
    return orjson.loads(printed.stdout)["policies"]


def evaluate_all(cases):
    with ThreadPoolExecutor(cpu_count()) as threads:
        return dict(zip(cases, threads.map(evaluate, cases.values()), strict=True))


def print_table(corner, columns, rows):
    """`rows` has a list of numbers under each name."""
    print(
        "", f"| {corner} | {' | '.join(columns)} |", "|" + " --- |" * (len(columns) + 1), sep="\n"
    )
    for name, row in rows.items():
        cells = [f"{number:,.{2 if number < 10 else 0}f}" for number in row]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def table(cases, columns):
    rows = evaluate_all(cases)
    ratios = {name: [row[policy]["ratio"] for policy in columns] for name, row in rows.items()}
    print_table("traffic", columns, ratios)
    return rows


def workloads(names):
    return {name: ["--workload", name] for name in names}


def team_tables():
    rows = evaluate_all(workloads(TEAMS))
    shapes, kinds = (
        list(dict.fromkeys(part)) for part in zip(*(n.split("-") for n in TEAMS), strict=True)
    )
    shares = {name: row["adaptive"]["cost"] / row["window"]["cost"] for name, row in rows.items()}
    print_table("traffic", shapes, {k: [shares[f"{s}-{k}"] for s in shapes] for k in kinds})
    waits = {name: policy["mean_waits"] for name, policy in rows["5v5-steady"].items()}
    sizes = [f"party of {size}" for size in waits["adaptive"]]
    print_table("mean wait, s", sizes, {name: row.values() for name, row in waits.items()})


def ruled_trace(folder, rate, requests=5000):
    """Regulars who block some of their nearest rivals, and may ask for a close game."""
    random, now, lines = Random(SEED), 0.0, []
    ratings = sorted(random.gauss(1500, 300) for _ in range(int(600 * rate)))
    for _ in range(requests):
        player, now = random.randrange(len(ratings)), now + random.expovariate(rate)
        request = {"timestamp": now, "player": str(player), "location": ratings[player]}
        request["avoid"] = [str(player + step) for step in (1, 2, 3) if (player + step) % 3 == 0]
        lines.append(
            orjson.dumps(request | {"max_difference": (50, 100, 300)[player % 3]}).decode()
        )
    trace = folder / f"{rate}.jsonl"
    trace.write_text("\n".join(lines))
    trace.with_suffix(".toml").write_text(RULED_POOL)
    return [trace, "-c", trace.with_suffix(".toml")]


def plot(rows):
    figure = Figure((7.5, 4), layout="constrained")
    axes = figure.add_subplot(xlabel="cost ÷ hindsight optimum", xlim=(1, 2.3))
    for policy, marker in zip(POLICIES[:-1], "o+sD^v", strict=True):
        axes.plot([row[policy]["ratio"] for row in rows.values()], list(rows), marker, label=policy)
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
    cases |= workloads(name for name in ORDINARY if name != "steady")
    plot(table(cases, POLICIES))
    start = {"first 1,000": ["--workload", "steady", "--requests", 1000]}
    table(workloads(SURPRISING) | start, POLICIES)
    with TemporaryDirectory() as folder:
        cases = {
            f"rules, {rate} a second": ruled_trace(Path(folder), rate) for rate in (0.3, 1, 10)
        }
        table(cases, POLICIES[:5])
    table(workloads(TWO_SIDED), POLICIES[1:5])
    team_tables()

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
