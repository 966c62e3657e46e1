"""The alerts, on the cases beside them."""

import re

import yaml

from tests.support.manual import text_of
from tests.support.prometheus import FOLDER, RULES, promtool

CASES = yaml.safe_load((FOLDER / "alerts.test.yml").read_text())["tests"]


def test_each_alert_has_advice_and_a_case_that_passes():
    assert list(RULES) == [case["name"] for case in CASES if "," not in case["name"]]
    assert all(rule["annotations"]["action"] for rule in RULES.values())
    documented = re.findall(r"^\| `(Matcher\w+)`", text_of("docs/monitoring.md"), re.MULTILINE)
    assert documented == list(RULES)
    promtool("test", "rules", FOLDER / "alerts.test.yml")
    promtool("check", "config", FOLDER / "prometheus.yml")


def test_no_alert_adds_up_or_joins_deployments():
    for name, rule in RULES.items():
        assert not re.search(r"\b(sum|count|group|max|min|avg)\(", rule["expr"]), name
        for labels in re.findall(r"\b(?:by|on) \((.*?)\)", rule["expr"]):
            assert labels.startswith("cluster, namespace, job"), name


def test_each_alert_fires_once_for_each_deployment_that_has_its_trouble(tmp_path):
    targets = ('namespace="production"', 'namespace="staging"')

    def of(target, series):
        return series.replace("{", f"{{{target}, ") if "{" in series else f"{series}{{{target}}}"

    def in_each(case):
        series = [
            each | {"series": of(target, each["series"])}
            for each in case["input_series"]
            for target in targets
        ]
        checks = [
            each | {"exp_samples": [s | {"value": len(targets)} for s in each["exp_samples"]]}
            for each in case["promql_expr_test"]
        ]
        return case | {"input_series": series, "promql_expr_test": checks}

    cases = [in_each(case) for case in CASES if case["name"] in RULES]
    tests = {"rule_files": [str(FOLDER / "alerts.yml")], "tests": cases}
    (tmp_path / "cases.yml").write_text(yaml.safe_dump(tests))
    promtool("test", "rules", tmp_path / "cases.yml")
