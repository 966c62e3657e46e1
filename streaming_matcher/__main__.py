import sys

from streaming_matcher.errors import INTERRUPTED


def main() -> None:
    try:
        from streaming_matcher.cli import app

        app.main()
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


if __name__ == "__main__":
    main()
