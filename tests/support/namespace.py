"""A user's copy of deploy/, and a namespace of a control plane to apply it to."""

import json
import os
import secrets
import shutil
import subprocess

import yaml

from load_tests.rig.waiting import wait_for
from tests.support.machine import ROOT, program

_STRICTLY = "kubectl apply --validate=strict --warnings-as-errors"
_RESTRICTED = {f"pod-security.kubernetes.io/{mode}": "restricted" for mode in ("warn", "enforce")}
# Since long ago, so that nothing waits for its minReadySeconds.
_READY = {"type": "Ready", "status": "True", "lastTransitionTime": "2020-01-01T00:00:00Z"}


class Namespace:
    def __init__(self, control_plane, folder):
        program("kubectl")
        name, self.folder = f"test-{secrets.token_hex(4)}", folder
        self.manifests = folder / "deploy/kubernetes"
        shutil.copytree(ROOT / "deploy/kubernetes", self.manifests)
        self._environment = {
            "PATH": os.environ["PATH"],
            "HOME": str(folder),
            "KUBECONFIG": str(control_plane.kubeconfig(name)),
        }
        metadata = {"name": name, "labels": _RESTRICTED}
        self.create({"apiVersion": "v1", "kind": "Namespace", "metadata": metadata})

    def run(self, script, status=0, input=None):
        """Each `kubectl apply` in it is strict. Returns the output, or a failure's message."""
        result = subprocess.run(
            ["sh", "-ec", script.replace("kubectl apply", _STRICTLY)],
            input=input,
            cwd=self.folder,
            env=self._environment,
            capture_output=True,
            text=True,
            timeout=60,
        )
        assert result.returncode == status, result.stderr
        return result.stderr if status else result.stdout

    def create(self, *manifests):
        self.run("kubectl create -f -", input=yaml.safe_dump_all(manifests))

    def get(self, what):
        found = json.loads(self.run(f"kubectl get -o json {what}"))
        return found.get("items", [found])

    def edit(self, name, old, new):
        text = (self.manifests / name).read_text()
        assert old in text
        (self.manifests / name).write_text(text.replace(old, new))

    def turn_on(self, component):
        self.edit("kustomization.yaml", f"# - {component}", f"- {component}")

    def rolled_out(self):
        """Stands in for the kubelets until each workload is up to date. Returns the pods."""

        def step():
            found = self.get("statefulsets,deployments,pods")
            pods = [each for each in found if each["kind"] == "Pod"]
            workloads = [each for each in found if each["kind"] != "Pod"]
            for pod in pods:
                self._start_or_end(pod)
            wanted = sum(each["spec"]["replicas"] for each in workloads)
            return len(pods) == wanted and all(map(_is_current, workloads)) and pods

        return wait_for(step, "the rollout", interval=0.1)

    def _start_or_end(self, pod):
        name = pod["metadata"]["name"]
        if "deletionTimestamp" in pod["metadata"]:
            self.run(f"kubectl delete pod {name} --force --wait=false")
        elif "nodeName" in pod["spec"] and pod["status"]["phase"] == "Pending":
            status = json.dumps({"status": {"phase": "Running", "conditions": [_READY]}})
            self.run(f"kubectl patch pod {name} --subresource=status --patch '{status}'")


def _is_current(workload):
    status = workload["status"]
    counts = {status.get(key) for key in ("replicas", "updatedReplicas", "availableReplicas")}
    is_seen = status.get("observedGeneration") == workload["metadata"]["generation"]
    return is_seen and counts == {workload["spec"]["replicas"]}
