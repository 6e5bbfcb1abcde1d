"""The demo's field campaign: the published acceptance test of St. Cloud."""

import configs
from app.lab.acceptance.folder import open_test
from app.lab.acceptance.recent import remember_example
from app.lab.acceptance.verdicts import judge_test
from app.lab.campaigns import add_campaign
from app.lab.store import Lab
from app.reports.field_test.acceptance import acceptance_report

RIG = """\
name = "st-cloud"
title = "St. Cloud powerhouse: readings are typed, so there are no channels"
units = "us"

[constants]
gravity = "32.171 ft/s2"
"""


def add_to(lab: Lab) -> None:
    add_campaign(lab, "St. Cloud", RIG, client="City of St. Cloud", model="Two Kaplan units")
    test = open_test(configs.EXAMPLES / "st-cloud" / "test.toml")
    acceptance_report(judge_test(test, lambda: lab)).save(lab, "Acceptance test")
    remember_example(lab, "st-cloud")
