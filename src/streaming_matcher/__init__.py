"""One-on-one matchmaking that trades distance against waiting.

These two names are the whole public API. Every module is private.
"""

from streaming_matcher.errors import ConfigError
from streaming_matcher.library import Matcher

__all__ = ["ConfigError", "Matcher"]
