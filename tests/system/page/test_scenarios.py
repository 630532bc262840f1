"""Scenarios: how they are typed, refused and shown."""

import re

from playwright.sync_api import expect

from tests.hostile_book import BOOK
from tests.system.page.driving import cell, enter, field, finished, form_request, press, run


def test_a_default_keeps_its_recovery_and_the_worst_scenario_is_named(page, api):
    page.goto(f"{api.url}/#job={api.submit(BOOK | {'scenarios': [{'label': 'Calm', 'days': 1}]}, 'mark')}")
    press(page, "Add a scenario")
    page.keyboard.type("Failure")
    enter(page, "Scenario 2 defaults", "Name 0 at 0.2")
    press(page, "Name 0 at 20%")
    enter(page, "Scenario 2 defaults", "Name 0 at 20; Name 1")
    assert form_request(page)["scenarios"][1]["defaults"] == [{"name": "Name 0", "recovery": 0.2}, {"name": "Name 1"}]
    run(page, api, "Mark")
    expect(page.get_by_role("region", name="Scenarios")).to_contain_text("The worst is 'Failure', at -")
    expect(cell(page, "Names", 1, "Recovery (%)")).to_have_text("40")


def test_a_scenario_that_takes_the_fitted_correlation_below_0_is_refused_at_its_field(page, api):
    pool = BOOK["pools"][0]
    page.goto(f"{api.url}/#job={api.submit(BOOK | {'pools': [pool], 'positions': BOOK['positions'][:1]}, 'mark')}")
    finished(page, api)
    press(page, "Add a scenario")
    page.keyboard.type("Apart")
    enter(page, "Scenario 1 move in our ρ", "-95")
    press(page, "Mark")
    expect(field(page, "Scenario 1 move in our ρ")).to_have_accessible_description(re.compile("It takes ρ from"))
