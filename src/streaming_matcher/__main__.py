import sys

_INTERRUPTED = 130


def main() -> None:
    try:
        from streaming_matcher.cli import app

        app.main()
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)


if __name__ == "__main__":
    main()
