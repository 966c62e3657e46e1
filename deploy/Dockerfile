# From the project's root: docker build -f deploy/Dockerfile -t streaming-matcher:0.2.0 .
# The first stage has a C compiler, for the hot modules.
FROM python:3.12.11-bookworm AS build
WORKDIR /build
COPY constraints.txt pyproject.toml README.md setup.py ./
COPY streaming_matcher streaming_matcher
# The extra brings the solver behind matcher_optimality_ratio. "." alone makes a smaller image.
ARG PACKAGE=".[optimum]"
# Exact versions, also of the tools that build it. Which variable binds those depends on pip's version.
ARG PIP_CONSTRAINT=constraints.txt
ARG PIP_BUILD_CONSTRAINT=constraints.txt
RUN python -m venv --without-pip /opt/matcher
RUN python -m pip --python /opt/matcher/bin/python install --quiet --no-cache-dir "$PACKAGE"

FROM python:3.12.11-slim-bookworm
COPY --from=build /opt/matcher /opt/matcher
# The image comes without the standard library's bytecode, which each start would make again.
RUN /opt/matcher/bin/python -P -c "import streaming_matcher.cli.app, streaming_matcher.service.reloading"
ENV PATH=/opt/matcher/bin:$PATH
# Loopback would hide the server from probes and Prometheus. Publish the port with care.
ENV STREAMING_MATCHER_HTTP__LISTEN=0.0.0.0:9464
# The same port, so that one health check serves both. A gateway needs a token_file to start here.
ENV STREAMING_MATCHER_GATEWAY__LISTEN=0.0.0.0:9464
ENV MPLCONFIGDIR=/tmp/matplotlib
USER 10001:10001
EXPOSE 9464
# Not /readyz: what restarts unhealthy containers would restart them all while Kafka is away.
# Not urllib, which would ask the proxy in http_proxy.
HEALTHCHECK --interval=5s --timeout=3s --start-period=30s CMD ["python", "-c", "import http.client as web; own = web.HTTPConnection('127.0.0.1:9464'); own.request('GET', '/healthz'); raise SystemExit(own.getresponse().status != 200)"]
ENTRYPOINT ["streaming-matcher"]
CMD ["run", "--config", "/etc/matcher/matcher.toml"]
