"""Starts the service, or what it is measured against, on given requests."""

import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from load_tests.rig.deployment import Deployment

POLICIES = ("stilt-walker", "adaptive", "guarded")


class Arena:
    def __init__(self, address, folder, peer_python):
        self.address = address
        self.folder = folder
        self.pythons = {"ceiling": sys.executable, "peer": peer_python}

    def deployment(self):
        return Deployment(self.address, self.folder, session_timeout=10)

    @contextmanager
    def running(self, name, requests_topic, pools=("blitz",), partitions=1, **pool):
        """Gives the deployment, whose one instance is the service if `name` is a policy."""
        with self.deployment() as deployment:
            deployment.requests_topic = requests_topic
            settings = {each: {"policy": name, "penalty": 30} | pool for each in pools}
            deployment.configure(settings, requests_topic=requests_topic, partitions=partitions)
            deployment.topics.create(deployment.events_topic, partitions)
            made = deployment.events_topic, deployment.changelog_topic, deployment.forward_topic
            deployment.callback(deployment.topics.delete, *made)
            if name in POLICIES:
                deployment.start()
            else:
                script = Path(__file__).with_name(f"{name}.py")
                topics = deployment.kafka["group_id"], requests_topic, deployment.events_topic
                command = [self.pythons[name], "-P", script, self.address, *topics]
                process = deployment.enter_context(subprocess.Popen(command, cwd=deployment.folder))
                deployment.callback(process.kill)
            yield deployment
