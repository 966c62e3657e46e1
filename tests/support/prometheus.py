"""A real Prometheus, on live targets or on scrapes that a test has made."""

import json
import subprocess
from contextlib import contextmanager
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import yaml

from load_tests.rig.waiting import wait_for
from streaming_matcher.local.ports import free_port
from tests.support.machine import ROOT, program

FOLDER = ROOT / "deploy" / "prometheus"
_GROUPS = yaml.safe_load((FOLDER / "alerts.yml").read_text())["groups"]
RULES = {rule["alert"]: rule for group in _GROUPS for rule in group["rules"]}


def promtool(*arguments, **options):
    result = subprocess.run(
        [program("promtool"), *arguments], capture_output=True, text=True, **options
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


class Prometheus:
    def __init__(self):
        self.address, self._opener = f"127.0.0.1:{free_port()}", build_opener(ProxyHandler({}))

    def ask(self, query, time=""):
        """The labels and the value of each series."""
        form = urlencode({"query": query, "time": time}).encode()
        try:
            with self._opener.open(f"http://{self.address}/api/v1/query", form) as answer:
                result = json.load(answer)["data"]["result"]
        except HTTPError as error:
            raise AssertionError(f"{error.read().decode()} for {query}") from None
        return [(each["metric"], float(each["value"][1])) for each in result]

    def is_ready(self):
        try:
            self._opener.open(f"http://{self.address}/-/ready").close()
        except OSError:
            return False
        return True


@contextmanager
def running(folder, *flags):
    """On the folder's `prometheus.yml` and `data`."""
    server = Prometheus()
    paths = "--config.file=prometheus.yml", "--storage.tsdb.path=data"  # Debian's defaults differ
    command = [program("prometheus"), f"--web.listen-address={server.address}", *paths, *flags]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(server.is_ready, "Prometheus")
            yield server
        finally:
            process.kill()


def scraped(text, time, started, **target):
    """The lines that Prometheus would store of a process's `/metrics`."""
    labels = ",".join(f'{key}="{value}"' for key, value in ({"instance": "a"} | target).items())
    for line in [*text.splitlines(), "up 1", f"process_start_time_seconds {started}"]:
        if not line.startswith("#"):
            series, value = line.rsplit(" ", 1)
            series = f"{series[:-1]},{labels}}}" if "{" in series else f"{series}{{{labels}}}"
            yield f"{series} {value} {time:.3f}\n"


def holding(lines, folder):
    """Ask it at the time of a scrape. A series that this lacks is then gone, as a stale one is."""
    (folder / "scrapes").write_text("".join(lines) + "# EOF\n", "utf-8")
    promtool("tsdb", "create-blocks-from", "openmetrics", "scrapes", "data", cwd=folder)
    (folder / "prometheus.yml").touch()
    return running(folder, "--query.lookback-delta=1s")
