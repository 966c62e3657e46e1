"""Kubernetes' own API server, scheduler and controllers on loopback. No container runs."""

import secrets
import ssl
import subprocess
from contextlib import ExitStack
from http.client import HTTPSConnection

import trustme
import yaml

from load_tests.rig.waiting import wait_for
from streaming_matcher.local.ports import HOST, free_port
from tests.support.machine import program


class ControlPlane(ExitStack):
    """Leaving it ends every server that it started."""

    def __init__(self, folder):
        super().__init__()
        self._folder, self._port, self._token = folder, free_port(), secrets.token_hex()
        self._servers = {}
        authority = trustme.CA()
        authority.cert_pem.write_to_path(folder / "ca.pem")
        authority.issue_cert(HOST).private_key_and_cert_chain_pem.write_to_path(folder / "own.pem")
        (folder / "tokens.csv").write_text(f"{self._token},test,test,system:masters\n")

    def start(self):
        store, peers = (f"http://{HOST}:{free_port()}" for _ in range(2))
        self._spawn(
            "etcd",
            f"--listen-client-urls={store}",
            f"--advertise-client-urls={store}",
            f"--listen-peer-urls={peers}",
            f"--initial-advertise-peer-urls={peers}",
            f"--initial-cluster=default={peers}",
        )
        self._spawn(
            "kube-apiserver",
            f"--etcd-servers={store}",
            f"--bind-address={HOST}",
            f"--advertise-address={HOST}",
            f"--secure-port={self._port}",
            "--endpoint-reconciler-type=none",  # any other refuses a loopback address
            "--tls-cert-file=own.pem",
            "--tls-private-key-file=own.pem",
            "--token-auth-file=tokens.csv",
            "--authorization-mode=RBAC",
            "--service-account-issuer=test",
            "--service-account-key-file=own.pem",
            "--service-account-signing-key-file=own.pem",
            "--disable-admission-plugins=TaintNodesByCondition",  # no kubelet would lift the taint
        )
        wait_for(self._is_ready, "the API server", timeout=60, interval=0.1)
        alone = f"--kubeconfig={self.kubeconfig('default')}", "--leader-elect=false"
        self._spawn("kube-scheduler", *alone, "--secure-port=0")
        controllers = "--controllers=deployment,replicaset,statefulset,serviceaccount"
        self._spawn("kube-controller-manager", *alone, "--secure-port=0", controllers)

    def kubeconfig(self, namespace):
        cluster = {"server": f"https://{HOST}:{self._port}", "certificate-authority": "ca.pem"}
        context = {"cluster": "test", "user": "test", "namespace": namespace}
        parts = {"cluster": cluster, "context": context, "user": {"token": self._token}}
        config = {f"{kind}s": [{"name": "test", kind: part}] for kind, part in parts.items()}
        path = self._folder / f"{namespace}.kubeconfig"
        path.write_text(yaml.safe_dump(config | {"current-context": "test"}))
        return path

    def _spawn(self, name, *flags):
        with (self._folder / f"{name}.log").open("wb") as log:
            # With no environment, so that nothing there points it at another cluster.
            server = subprocess.Popen(
                [program(name), *flags], cwd=self._folder, env={}, stdout=log, stderr=log
            )
        self._servers[name] = self.enter_context(server)
        self.callback(server.kill)

    def _is_ready(self):
        for name, server in self._servers.items():
            assert server.poll() is None, (self._folder / f"{name}.log").read_text()[-2000:]
        trust = ssl.create_default_context(cafile=self._folder / "ca.pem")
        connection = HTTPSConnection(HOST, self._port, context=trust, timeout=5)
        try:
            connection.request("GET", "/readyz")
            return connection.getresponse().status == 200
        except OSError:
            return False
        finally:
            connection.close()
