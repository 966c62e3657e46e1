"""A wheel has its hot modules compiled by mypyc. Where that fails, it is plain Python, and slower.

Editable installs are always plain, and so is any build with STREAMING_MATCHER_COMPILE=0.
"""

import os
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path

from setuptools import setup

# Only a compiled module may subclass a class from one of these.
HOT_MODULES = {
    ".": "replay",
    "messages": "as_sent extras parsing requests timestamps",
    "model": "*",
    "monitoring": "choice_totals endings histogram history option_counts seat_totals totals",
    "policies": "*",
    "policies/adaptive": "*",
    "policies/baselines": "*",
    "policies/guarded": "*",
    "policies/seats": "*",
    "policies/teams": "*",
    "policies/stilt_walker": "clocks neighbours policy stilts walker",
    "pools": "blueprint door endings engine forecast group ledger outlook pause pool queue "
    "recent role_waits",
    "rules": "*",
    "service": "backlog client_clocks evictions hosted_pool hosts intake look_ahead memory outbox "
    "moves partition player_cancels successor",
    "service/changelog": "remembered revival writer",
    "spaces": "base euclidean finite frt geo grid index kd_index kd_node kd_search line "
    "line_index perfect_tree product region_index sorted_numbers",
    "timers": "*",
    "workloads": "stream",
}


def check_for_a_compiler():
    """Writing the C takes most of a minute, and only then would it be missed."""
    command = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "")
    if os.name == "posix" and command and not shutil.which(command[0]):
        raise FileNotFoundError(f"there is no {command[0]}")


def build_compiled():
    from mypyc.build import mypycify

    check_for_a_compiler()
    paths = [
        str(path)
        for package, names in HOT_MODULES.items()
        for name in names.split()
        for path in sorted(Path("streaming_matcher", package).glob(f"{name}.py"))
        if path.stem not in ("__init__", "catalogue")
    ]
    # The build sees none of the dependencies. `make lint` is where types are checked with them.
    flags = ["--config-file=", "--ignore-missing-imports", "--follow-imports=silent"]
    extensions = mypycify(
        [*flags, *paths], opt_level="2", debug_level="0", group_name="streaming_matcher.hot"
    )
    for extension in extensions if os.name == "posix" else []:
        # In one generated file of half a million lines, this check takes longer than all else.
        extension.extra_compile_args.append("-Wno-misleading-indentation")
        # Calls within the library are then direct, and may be inlined.
        extension.extra_compile_args.append("-fvisibility=hidden")
    setup(ext_modules=extensions, options={"build_ext": {"parallel": os.cpu_count()}})


if "bdist_wheel" in sys.argv and os.environ.get("STREAMING_MATCHER_COMPILE") != "0":
    try:
        build_compiled()
    except (Exception, SystemExit) as error:
        print(f"Building in plain Python, as compiling failed: {error}", file=sys.stderr)
        setup()
else:
    setup()
