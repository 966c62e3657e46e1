"""The checkout and the compiled package have one name, and either can be imported."""

import sys

from streaming_matcher.pools import pool


def is_compiled():
    return not pool.__file__.endswith(".py")


def require_compiled():
    if not is_compiled():
        sys.exit(f"this would measure the checkout, {pool.__file__}; run it through make")
