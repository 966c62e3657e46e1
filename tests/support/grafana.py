"""What Grafana 11 would draw of the dashboard, as its source reads. It is not run itself."""

import json
import math
import re

from tests.support.machine import ROOT

DASHBOARD = json.loads((ROOT / "deploy" / "grafana" / "dashboard.json").read_text("utf-8"))
PANELS = {each["title"]: each["targets"] for each in DASHBOARD["panels"] if "targets" in each}
VARIABLES = {each["name"]: each for each in DASHBOARD["templating"]["list"]}


class Viewer:
    """A variable that is not chosen is blank, and `pool` is All. `seconds` is the rate interval."""

    def __init__(self, prometheus, seconds, time="", **chosen):
        self._prometheus, self._time, self._chosen = prometheus, time, chosen
        span = round(1000 * seconds)
        self._own = {"__rate_interval": f"{span}ms", "__rate_interval_ms": span, "__range": "15m"}

    def ask(self, query):
        filled = re.sub(r"\$(\w+)|\$\{(\w+):regex\}", self._interpolated, query)
        answer = self._prometheus.ask(filled, self._time)
        return [(labels, value) for labels, value in answer if not math.isnan(value)]

    def panel(self, title):
        """Each line's value, by its legend."""
        lines = [
            (_legend(target["legendFormat"], labels), value)
            for target in PANELS[title]
            for labels, value in self.ask(target["expr"])
        ]
        assert len(dict(lines)) == len(lines), f"two lines of {title} have one legend"
        return dict(lines)

    def options(self, name):
        variable = VARIABLES[name]
        function, query = re.fullmatch(r"(\w+)\((.*)\)", variable["query"]).groups()
        if function == "label_values":
            selector, label = query.rsplit(", ", 1)
            return sorted({labels[label] for labels, _ in self.ask(selector)})
        rows = (
            "{" + ",".join(f'{key}="{text}"' for key, text in labels.items()) + f"}} {value:g} 0"
            for labels, value in self.ask(query)
        )
        return sorted(re.search(variable["regex"].strip("/"), row)[1] for row in rows)

    def _interpolated(self, reference):
        name, is_regex = reference[1] or reference[2], bool(reference[2])
        if name in self._own:
            return str(self._own[name])
        variable = VARIABLES[name]
        if name not in self._chosen:
            return variable.get("allValue", "")
        if not variable.get("multi"):
            return self._chosen[name].replace("\\", "\\\\")
        values = [re.sub(r"[][(){}^$.|?*+/\\]", r"\\\g<0>", each) for each in self._chosen[name]]
        if not is_regex:  # the data source's own way, which is for a string but spares its quotes
            values = [each.replace("\\", "\\\\") for each in values]
        return values[0] if len(values) == 1 else f"({'|'.join(values)})"


def _legend(template, labels):
    return re.sub(r"\{\{(\w+)\}\}", lambda label: labels[label[1]], template)
