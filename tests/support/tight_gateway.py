"""The command, with the gateway's fixed limits made small enough to reach in a test."""

from streaming_matcher.__main__ import main
from streaming_matcher.gateway import calls, routes, server

if __name__ == "__main__":
    calls._BODY_TIMEOUT = routes._READER_TIMEOUT = 0.5
    routes.MOST_STREAMS = 2
    server.SPARE_CONNECTIONS, server._IDLE_TIMEOUT = 10, 3.0
    main()
