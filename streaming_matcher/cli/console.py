"""Standard error: logs and summaries. Standard output is kept for data."""

import logging
import re
import sys
from datetime import UTC, datetime

import orjson
from rich.console import Console

# Users' text is never read as markup.
console = Console(stderr=True, markup=False, highlight=False, emoji=False)


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def ascii_json(value: object, option: int = 0) -> str:
    """With all else in escapes, so that it stays JSON whatever the terminal's encoding is."""

    def escaped(found: re.Match[str]) -> str:
        return "\\u" + found[0].encode("utf-16-be").hex(" ", 2).replace(" ", "\\u")

    return re.sub(r"[^\0-\x7f]+", escaped, orjson.dumps(value, option=option).decode())


def configure_logging(as_json: bool = False, level: str = "info") -> None:
    handler = logging.StreamHandler()
    readable = logging.Formatter("%(asctime)s %(levelname)-7s %(message)s", "%H:%M:%S")
    handler.setFormatter(_JsonFormatter() if as_json else readable)
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("streaming_matcher").setLevel(level.upper())
    # aiokafka logs each retry as an error, and at its own debug level prints SASL exchanges.
    logging.getLogger("aiokafka").setLevel(logging.INFO if level == "debug" else logging.CRITICAL)


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return ascii_json(
            {key: text.encode(errors="backslashreplace").decode() for key, text in entry.items()}
        )


def logs_are_json() -> bool:
    return any(isinstance(handler.formatter, _JsonFormatter) for handler in logging.root.handlers)
