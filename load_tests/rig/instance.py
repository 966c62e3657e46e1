"""One `streaming-matcher run` process."""

import http.client
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import psutil
from prometheus_client.parser import text_string_to_metric_families

from load_tests.rig.waiting import wait_for

_ROOT = str(Path(__file__).parents[2])


class Instance:
    command = "run"
    reloads_metric = "matcher_reloads_total"

    def __init__(
        self, config, folder, module="streaming_matcher", arguments=(), environment=None, id=None
    ):
        folder.mkdir()
        self.id = id
        named = {"STREAMING_MATCHER_KAFKA__INSTANCE_ID": id} if id else {}
        self.folder = folder
        self._port = None
        command = [sys.executable, "-m", module, self.command, "-c", config]
        # Last, so that a compiled package on the path still comes before the checkout.
        modules = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), _ROOT]))
        with (folder / "log").open("w") as log:
            self.process = subprocess.Popen(
                [*command, "--listen", "127.0.0.1:0", *arguments],
                cwd=folder,
                env=os.environ | {"PYTHONPATH": modules} | named | (environment or {}),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    @property
    def address(self):
        return f"127.0.0.1:{wait_for(self._find_port, 'the HTTP server')}"

    def log(self):
        return (self.folder / "log").read_text()

    def is_alive(self):
        return self.process.poll() is None

    def get(self, path):
        """The status and the body. The status is None where nothing answers."""
        if not self._find_port():
            return None, ""
        connection = http.client.HTTPConnection("127.0.0.1", self._port, timeout=10)
        try:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read().decode()
        except (OSError, http.client.HTTPException):
            return None, ""
        finally:
            connection.close()

    def is_ready(self):
        if not self.is_alive():
            raise AssertionError(f"the service ended with {self.process.returncode}:\n{self.log()}")
        return self.get("/readyz")[0] == 200

    def wait_until_ready(self):
        wait_for(self.is_ready, "/readyz")
        return self

    def samples(self, name):
        lines = [line for line in self.get("/metrics")[1].splitlines() if line.startswith(name)]
        families = text_string_to_metric_families("\n".join(lines))
        return [sample for family in families for sample in family.samples if sample.name == name]

    def metric(self, name, **labels):
        """The sum of the series that have these labels."""
        return sum(s.value for s in self.samples(name) if labels.items() <= s.labels.items())

    def wait_until_waiting(self, count):
        wait_for(lambda: self.metric("matcher_waiting_requests") == count, f"{count} to wait")

    def wait_until_stalled(self, cause):
        wait_for(lambda: self.metric("matcher_stalled", cause=cause), f"a stall for {cause}")

    def resident_bytes(self):
        return psutil.Process(self.process.pid).memory_info().rss

    def cpu_seconds(self):
        times = psutil.Process(self.process.pid).cpu_times()
        return times.user + times.system

    def partitions(self):
        return {int(sample.labels["partition"]) for sample in self.samples("matcher_lag_records")}

    def reload(self, result="applied", interval=0.02):
        before = self.metric(self.reloads_metric, result=result)
        self.process.send_signal(signal.SIGHUP)

        def is_counted():
            return self.metric(self.reloads_metric, result=result) > before

        wait_for(is_counted, "the reload", interval=interval)

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def wake(self):
        self.process.send_signal(signal.SIGCONT)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        return self.exit_status()

    def exit_status(self):
        return self.process.wait(90)

    def _find_port(self):
        if not self._port and (found := re.search(r"http://127.0.0.1:(\d+)/", self.log())):
            self._port = int(found[1])
        return self._port
