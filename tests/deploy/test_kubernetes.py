"""The manifests, and the manual's commands for them, on a real control plane."""

from pathlib import Path

import pytest

from tests.support.control_plane import ControlPlane
from tests.support.machine import VERSION, cli
from tests.support.manual import code_blocks
from tests.support.namespace import Namespace

pytestmark = pytest.mark.deploy

HERE = Path(__file__).parent
NAME = "app.kubernetes.io/name"
SERVICE, GATEWAY = "streaming-matcher", "streaming-matcher-gateway"


def applies(page):
    return [block for block in code_blocks(page, "sh") if "kubectl apply" in block]


INSTALL, ADD_GATEWAYS = applies("docs/deploying.md")
APPLY = INSTALL.splitlines()[0]


def node(name, cores):
    room = {"cpu": str(cores), "memory": f"{4 * cores}Gi", "pods": "100"}
    metadata = {"name": name, "labels": {"kubernetes.io/hostname": name}}
    status = {"capacity": room, "allocatable": room}
    return {"apiVersion": "v1", "kind": "Node", "metadata": metadata, "status": status}


@pytest.fixture(scope="module")
def control_plane(tmp_path_factory):
    with ControlPlane(tmp_path_factory.mktemp("control-plane")) as servers:
        servers.start()
        # Unequal, so that the scheduler takes the first unless the pods are told to spread.
        nodes = node("large", 256), node("small", 8)
        Namespace(servers, tmp_path_factory.mktemp("nodes")).create(*nodes)
        yield servers


@pytest.fixture
def user(control_plane, tmp_path):
    namespace = Namespace(control_plane, tmp_path)
    yield namespace
    # Their pods stay, with no collector to end them, and would fill the nodes.
    namespace.run("kubectl delete statefulsets,deployments,replicasets,pods --all --force")


def install(user):
    user.run(INSTALL)
    (user.folder / "deploy/gateway-tokens").write_text("for-this-test\n")
    user.turn_on("gateway")
    user.run(ADD_GATEWAYS)


def install_the_released(user):
    user.run("kubectl apply -f -", input=(HERE / "released.yaml").read_text())
    user.turn_on("gateway")


def replicas(user):
    return [each["spec"]["replicas"] for each in user.get("statefulsets,deployments")]


def add_matrix(user, points):
    """Returns the file's size."""
    rows = [["", *(f"p{n}" for n in range(points))]]
    for a in range(points):
        rows.append(
            [f"p{a}", *(f"{100 + abs(a - b) / 10 if a != b else 0}" for b in range(points))]
        )
    user.edit("kustomization.yaml", "[matcher.toml]", "[matcher.toml, latency.csv]")
    user.edit("matcher.toml", 'kind = "line"', 'kind = "matrix", file = "latency.csv"')
    return (user.manifests / "latency.csv").write_text("\n".join(map(",".join, rows)))


@pytest.mark.parametrize(
    ("old", "new", "refusal"),
    [
        ("runAsNonRoot: true", "runAsNonRoot: false", 'violate PodSecurity "restricted'),
        ("enableServiceLinks", "enableServiceLink", "field not declared in schema"),
    ],
)
def test_a_lax_or_misspelt_manifest_is_noticed(user, old, new, refusal):
    user.edit("stateful-set.yaml", old, new)
    assert refusal in user.run(APPLY, status=1)


def test_the_restricted_standard_is_enforced(user):
    assert "violates PodSecurity" in user.run("kubectl run lax --image=none", status=1)


def test_an_install_has_two_of_each_and_applying_again_keeps_any_number(user):
    install(user)
    assert replicas(user) == [2, 2]
    user.run("kubectl scale statefulsets,deployments --all --replicas=5")
    user.edit("matcher.toml", "penalty = 30", "penalty = 40")
    user.run(APPLY)
    assert replicas(user) == [5, 5]


@pytest.mark.parametrize("count", [2, 3])
def test_an_upgrade_from_the_released_manifests_keeps_the_replicas(user, count):
    install_the_released(user)
    [upgrade] = (each for each in applies("CHANGELOG.md") if each.startswith("kubectl scale"))
    user.run(upgrade.replace("--replicas=2", f"--replicas={count}"))
    assert replicas(user) == [count, count]
    user.edit("matcher.toml", "penalty = 30", "penalty = 40")
    user.run(APPLY)
    assert replicas(user) == [count, count]


@pytest.mark.parametrize("command", [APPLY, APPLY.replace(" --server-side", "")])
def test_the_released_manifests_can_be_applied_over_without_scaling(user, command):
    install_the_released(user)
    user.run(command)
    assert replicas(user) == [1, 1]  # as the changelog warns


@pytest.mark.parametrize("way", ["in the manifest", "in an earlier kustomization"])
def test_every_pod_gets_the_image_that_was_named(user, way):
    name = "registry.test:5000/games/matcher"
    if way == "in the manifest":
        user.edit("stateful-set.yaml", f"image: {SERVICE}:{VERSION}", f"image: {name}:7")
    else:
        images = f'images: [{{ name: {SERVICE}, newName: "{name}", newTag: "7" }}]'
        user.edit("kustomization.yaml", "resources:", f"{images}\nresources:")
    install(user)
    pods = [each["spec"]["template"]["spec"] for each in user.get("statefulsets,deployments")]
    assert [pod["containers"][0]["image"] for pod in pods] == [f"{name}:7"] * 2


def test_a_matrix_of_300_points_arrives_whole(user, tmp_path):
    assert add_matrix(user, 300) > 2**19
    user.run(INSTALL)
    [stateful_set] = user.get("statefulsets")
    name = stateful_set["spec"]["template"]["spec"]["volumes"][0]["configMap"]["name"]
    [config] = user.get(f"configmap {name}")
    for file, text in config["data"].items():
        assert text == (user.manifests / file).read_text()
        (tmp_path / file).write_text(text)
    assert "is valid" in cli("check", "-c", tmp_path / "matcher.toml").stderr


def test_a_matrix_of_400_points_fits_a_config_map_that_was_applied_the_old_way(user):
    fixed_name = "generatorOptions: { disableNameSuffixHash: true }"
    user.edit("kustomization.yaml", "resources:", f"{fixed_name}\nresources:")
    user.run(APPLY.replace(" --server-side", ""))
    size = add_matrix(user, 400)
    user.run(APPLY)
    assert len(user.get(f"configmap {SERVICE}")[0]["data"]["latency.csv"]) == size


def test_a_matrix_over_a_mebibyte_is_refused(user):
    assert add_matrix(user, 420) > 2**20
    assert "1048576 bytes" in user.run(APPLY, status=1)


def test_pods_are_on_both_nodes_after_a_rollout(user):
    install(user)
    before = user.rolled_out()
    user.edit("matcher.toml", "penalty = 30", "penalty = 40")
    user.run(APPLY)
    after = user.rolled_out()
    assert len({pod["metadata"]["uid"] for pod in before + after}) == 8
    for pods in (before, after):
        places = sorted((pod["metadata"]["labels"][NAME], pod["spec"]["nodeName"]) for pod in pods)
        assert places == [(name, at) for name in (SERVICE, GATEWAY) for at in ("large", "small")]


def test_the_pod_monitor_and_the_services_labels_find_everything(user):
    user.run("kubectl create -f -", input=(HERE / "pod-monitor-schema.yaml").read_text())
    user.run("kubectl wait --for=condition=Established customresourcedefinitions --all")
    user.turn_on("pod-monitor")
    install(user)
    user.rolled_out()
    [monitor] = (each["spec"] for each in user.get("podmonitors"))
    [rule], [endpoint] = monitor["selector"]["matchExpressions"], monitor["podMetricsEndpoints"]
    selector = f"-l '{rule['key']} {rule['operator'].lower()} ({','.join(rule['values'])})'"
    pods = user.get(f"pods {selector}")
    jobs = sorted(pod["metadata"]["labels"][monitor["jobLabel"]] for pod in pods)
    assert jobs == [SERVICE, SERVICE, GATEWAY, GATEWAY]
    for pod in pods:
        ports = {p["name"]: p["containerPort"] for p in pod["spec"]["containers"][0]["ports"]}
        assert str(ports[endpoint["port"]]) == pod["metadata"]["annotations"]["prometheus.io/port"]
    services = user.get(f"services {selector}")
    assert [each["metadata"]["labels"] for each in services] == [{NAME: SERVICE}, {NAME: GATEWAY}]
