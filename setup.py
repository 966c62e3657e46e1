"""A wheel has its hot modules compiled by mypyc. Where that fails, it is plain Python, and slower.

Editable installs are always plain, and so is any build with STREAMING_MATCHER_COMPILE=0.
"""

import os
import sys
from pathlib import Path

from setuptools import setup

# Only a compiled module may subclass a class from one of these.
HOT_MODULES = {
    ".": "request",
    "messages": "extras fields locations requests timestamps",
    "monitoring": "totals",
    "policies": "base indexed",
    "policies/adaptive": "arrivals estimates memory patience policy rate reach two_sided",
    "policies/baselines": "batch pairwise",
    "policies/guarded": "budget guard paths policy",
    "policies/rules": "allowed_index meeting opponents",
    "policies/teams": "adaptive base cost lobby pace packing size_index splitting swaps window",
    "policies/stilt_walker": "clocks policy stilts",
    "pools": "engine forecast ledger pool recent ruled_pool team_pool",
    "service": "backlog client_clocks evictions hosted_pool hosts intake look_ahead memory outbox "
    "partition successor",
    "service/changelog": "remembered revival writer",
    "spaces": "base euclidean finite frt geo grid index kd_index line line_index perfect_tree "
    "product region_index",
    "timers": "queue",
}


def build_compiled():
    from mypyc.build import mypycify

    paths = [
        str(Path("streaming_matcher", package, f"{name}.py"))
        for package, names in HOT_MODULES.items()
        for name in names.split()
    ]
    # The build sees none of the dependencies. `make lint` is where types are checked with them.
    flags = ["--config-file=", "--ignore-missing-imports", "--follow-imports=silent"]
    extensions = mypycify(
        [*flags, *paths], opt_level="2", debug_level="0", group_name="streaming_matcher.hot"
    )
    setup(ext_modules=extensions, options={"build_ext": {"parallel": os.cpu_count()}})


if "bdist_wheel" in sys.argv and os.environ.get("STREAMING_MATCHER_COMPILE") != "0":
    try:
        build_compiled()
    except (Exception, SystemExit) as error:
        print(f"Building in plain Python, as compiling failed: {error}", file=sys.stderr)
        setup()
else:
    setup()
