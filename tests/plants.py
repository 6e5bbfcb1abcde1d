"""Copies of the acceptance examples, to edit and to judge."""

import csv
import shutil

import configs
from app.errors import Refusal
from app.lab.acceptance.folder import open_test
from app.lab.acceptance.verdicts import judge_test
from app.reports.field_test.acceptance_json import acceptance_json


def no_lab():
    raise Refusal("There is no lab.")


class Plant:
    def __init__(self, example, folder):
        self.folder = shutil.copytree(configs.EXAMPLES / example, folder / example)
        self.test = self.folder / "test.toml"
        self.journal = self.folder / "test.typed.jsonl"
        self.readings = next(self.folder.glob("r*.csv"))

    def edit(self, old, new, file="test.toml"):
        text = (self.folder / file).read_text(encoding="utf-8")
        assert old in text
        (self.folder / file).write_text(text.replace(old, new, 1), encoding="utf-8")
        return self

    def cell(self, run, column, text):
        """Write over a cell in the first row of a run; a new column is added."""
        rows = list(csv.DictReader(self.readings.read_text().splitlines()))
        heading = next((name for name in rows[0] if name.split(" [")[0] == column), column)
        for row in rows:
            row.setdefault(heading, "")
        next(row for row in rows if row["run"] == run)[heading] = text
        with self.readings.open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
        return self

    def judged(self, lab=None):
        answer = acceptance_json(judge_test(open_test(self.test), (lambda: lab) if lab else no_lab))
        return answer | {"run": {run["name"]: run for run in answer["runs"]}}


def value(item, key):
    return item["results"][key]["value"]


def flags(run):
    return {flag["code"]: flag["message"] for flag in run["flags"]}
