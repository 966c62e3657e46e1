"""What half or double of each of the policies' constants does to the cost. It needs plain Python.

    python -m load_tests.constants [NAME ...]

It gives the mean change over the built-in workloads, and the worst change on any one of them.

Each constant of the engine says where its number came from: it is derived, measured, set by
judgement, tuned or flat. The last two were set on made-up traffic like the built-in workloads. Half
or double of a *tuned* one costs at least 3% more on one of them. A *flat* one can be halved or
doubled for less than that, so any round number near it would do.
"""

import ast
import sys
from contextlib import ExitStack
from pathlib import Path
from statistics import fmean
from unittest.mock import patch

from streaming_matcher import policies
from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.evaluation.simulation import simulate
from streaming_matcher.workloads.catalogue import ORDINARY, SURPRISING, TEAMS, TWO_SIDED, WORKLOADS

SEED, REQUESTS = 11, 2500
_FOLDER = Path(policies.__file__).parent


def constants():
    for path in sorted(_FOLDER.rglob("*.py")):
        module = ".".join([policies.__name__, *path.relative_to(_FOLDER).with_suffix("").parts])
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.AnnAssign) and isinstance(node.value, ast.Constant):
                yield module, node.target.id, node.value.value


def workloads_for(module):
    """With the policy that runs them."""
    if ".teams." in module:
        return "adaptive", [name for name in TEAMS if not name.startswith("3v3")] + ["5v5-pings"]
    if module.endswith("two_sided"):
        return "adaptive", list(TWO_SIDED)
    policy = "guarded" if ".guarded." in module else "adaptive"
    return policy, [*ORDINARY, *SURPRISING, "duel-pings"]


def costs(policy, names):
    settings = PolicySettings(policy=policy, seed=SEED)
    scenarios = (WORKLOADS[name].scenario(REQUESTS, None, SEED) for name in names)
    return [simulate(scenario.traffic, settings).cost() for scenario in scenarios]


def costs_with(module, name, value, usual):
    with ExitStack() as stack:
        for other, loaded in list(sys.modules.items()):  # some have imported it
            is_shared = other.startswith(policies.__name__) and not name.startswith("_")
            if (other == module or is_shared) and getattr(loaded, name, None) == usual:
                stack.enter_context(patch.object(loaded, name, value))
        return costs(*workloads_for(module))


if __name__ == "__main__":
    usual_costs = {}
    for module, name, value in constants():
        is_learning = any(part in module for part in (".adaptive", ".teams.", ".guarded."))
        if not is_learning or (sys.argv[1:] and name not in sys.argv[1:]):
            continue
        key = repr(workloads_for(module))
        usual_costs[key] = usual_costs.get(key) or costs(*workloads_for(module))
        figures = []
        for word, other in (("half", type(value)(value / 2)), ("double", 2 * value)):
            trial = costs_with(module, name, other, value)
            changes = [a / b - 1 for a, b in zip(trial, usual_costs[key], strict=True)]
            figures.append(f"{word} {fmean(changes):+6.1%} (worst {max(changes):+6.1%})")
        print(f"{module.split('policies.')[1]:22}{name:24}{value:<8g}", *figures, flush=True)
