"""Today's files on yesterday's book: only their own parts change, and nothing is assumed in silence."""

import pytest
from playwright.sync_api import expect

from tests.harness import Api
from tests.system.page.driving import (
    drop,
    enter,
    example,
    field,
    form_request,
    listed,
    part,
    press,
    run,
    wait_for_files,
    without_sources,
)
from tranchery_readers import mark_request

FILES = {
    "names": "Pool,Name,Spread\n"
    + "".join(f"{pool},{pool[:3]} {at},{60 + 20 * at}\n" for pool in ("Main S38", "CDX HY39") for at in range(6)),
    "quotes": "Pool,Tranche,Maturity,Coupon (bp),Upfront (%)\n"
    "Main S38,0-20%,2027-12-20,100,18.5\nCDX HY39,0-20%,2027-12-20,100,17.5\n",
    "positions": "Trade,Pool,Tranche,Maturity,Protection,Notional,Coupon (bp)\n"
    "Euros,Main S38,0-20%,2027-12-20,Sell,10m,100\nDollars,CDX HY39,0-20%,2027-12-20,Buy,5m,100\n",
    "pools": "Pool,Currency,FX\nMain S38,EUR,1\nCDX HY39,USD,0.95\n",
    "curves": "Currency,Tenor,OIS (%)\nEUR,1Y,2.6\nEUR,5Y,2.5\nUSD,1Y,4.7\nUSD,5Y,3.6\n",
}
NEW_QUOTES = FILES["quotes"].replace("18.5", "18.75")
QUICK = {"fit": ["rho"], "accuracy": {"abs": 1e-2, "rel": 0.1}, "risk_accuracy": {"abs": 1e-2, "rel": 0.5}}


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")
    for name, text in FILES.items():
        (folder / f"{name}.csv").write_text(text)
    return mark_request("2022-12-05", folder)


@pytest.fixture(scope="module")
def monday(book, service_url):
    with Api(service_url) as api:
        return api.compute(book | QUICK | {"label": "Monday"}, "mark")


def upfronts(request):
    return {pool["name"]: pool["quotes"][0]["upfront"] for pool in request["pools"]}


def test_new_quotes_under_any_name_change_only_the_quotes(page, book):
    enter(page, "Valuation date", "2022-12-05")
    drop(page, **{name: text for name, text in FILES.items() if name != "curves"})
    drop(page, curves=FILES["curves"])
    assert without_sources(form_request(page)) == without_sources(book)

    drop(page, mine=FILES["positions"].partition("Dollars")[0])
    expect(page.locator("#book-warnings")).to_contain_text("'CDX HY39'")
    drop(page, mine=FILES["positions"].replace("10m", "30m"))
    enter(page, "Other currencies", "USD 0.9")
    before = form_request(page)
    drop(page, from_the_desk=NEW_QUOTES)
    after = form_request(page)
    assert upfronts(after) == {"Main S38": 0.1875, "CDX HY39": 0.175}
    assert (after["positions"], after["fx"]) == (before["positions"], {"USD": 0.9})
    assert after["positions"][0]["notional"] == 3e7
    expect(listed(page, "quotes.csv")).to_contain_text("replaced by from_the_desk.csv")
    expect(part(page, "quotes")).to_contain_text("from_the_desk.csv")

    page.get_by_label("Discounting").select_option("Flat rate")
    enter(page, "Rate, %", "3")
    request = form_request(page)
    assert (request["rate"], [pool.get("rate") for pool in request["pools"]]) == (0.03, [None, None])
    expect(part(page, "rate")).to_contain_text("a flat rate of 3%")


def test_a_past_mark_takes_todays_files_and_asks_for_their_day(monday, page, api):
    page.click(f"#open-{monday['id']}")
    expect(field(page, "Label")).to_have_attribute("placeholder", "Monday")
    assert form_request(page) == monday["request"]
    drop(page, spreads=FILES["names"].replace(",60", ",61"), run=NEW_QUOTES)
    expect(page.locator("#stale")).to_be_visible()
    press(page, "Mark")
    expect(page.locator("#editor-fault")).to_contain_text("Nothing was run")
    press(page, "Value on 2022-12-06")
    expect(part(page, "positions")).to_contain_text("kept: positions.csv2022-12-05")
    expect(page.locator("#book-warnings")).to_contain_text("older than the valuation date")

    tuesday = run(page, api, "Mark")["request"]
    assert (tuesday["valuation_date"], tuesday.get("label")) == ("2022-12-06", None)
    assert upfronts(tuesday)["Main S38"] == 0.1875
    assert {name: tuesday[name] for name in ("positions", "fx", *QUICK)} == {
        name: monday["request"][name] for name in ("positions", "fx", *QUICK)
    }
    expect(page.locator("#stale")).to_be_hidden()

    # The date that was typed for Tuesday must not serve Wednesday's file.
    drop(page, run=FILES["quotes"])
    expect(page.locator("#file-list h3")).to_have_text(["Mark of 2022-12-06", "run.csv"])
    press(page, "Value on 2022-12-07")
    drop(page, run="As of 2022-12-08\n" + NEW_QUOTES)
    expect(page.locator("#book-questions")).to_contain_text("are of 2022-12-08, and the valuation date is 2022-12-07")

    press(page, "Value on 2022-12-08")
    wait_for_files(page)
    part(page, "positions").locator("summary").click()
    press(page, "Leave out CDX HY39")
    assert [position["label"] for position in form_request(page)["positions"]] == ["Euros"]


def test_one_pools_file_or_a_file_of_scenarios_changes_only_its_part(monday, page, api):
    page.goto(f"{api.url}/#job={monday['id']}")
    expect(listed(page, "Mark of 2022-12-05 (Monday)")).to_be_visible()
    enter(page, "Valuation date", "2022-12-05")
    press(page, "Add scenario")
    page.keyboard.type("Mine")
    before = form_request(page)

    drop(page, one="Tranche,Maturity,Coupon (bp),Upfront (%)\n0-20%,2027-12-20,100,19\n")
    press(page, "Main S38")
    assert upfronts(form_request(page)) == {"Main S38": 0.19, "CDX HY39": 0.175}
    drop(page, what_if=example("scenarios"))
    labels = [scenario["label"] for scenario in form_request(page)["scenarios"]]
    assert labels[0] == "Market 25% wider"
    press(page, "Add scenario")
    expect(field(page, f"Scenario {len(labels)} label")).to_have_value(labels[-1])
    for _ in range(4):
        press(page, "Undo")
    assert form_request(page) == before
