"""Matchmaking that weighs a better match against a longer wait.

These two names are the whole public API. Every module is private.
"""

from typing import TYPE_CHECKING

from streaming_matcher.errors import ConfigError

__all__ = ["ConfigError", "Matcher"]

if TYPE_CHECKING:
    from streaming_matcher.library import Matcher
else:

    def __getattr__(name: str) -> object:
        """On first use, so that the command is ready for a Ctrl-C before any slow import."""
        if name != "Matcher":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from streaming_matcher.library import Matcher

        return Matcher
