"""Files: what a reader asks, and what a new file does to the rest of the form."""

import csv
import io
import re

from openpyxl import Workbook
from playwright.sync_api import expect

from tests.system.page.driving import drop, enter, example, field, form_request, press, slot

TWO_NAMES = "Name,Spread\nAlder,55\nBirch,120\n"
TWO_DAYS = "Date,Name,Spread\n2025-11-19,Alder,40\n2025-11-19,Birch,100\n2025-11-20,Alder,80\n2025-11-20,Birch,200\n"


def test_a_refusal_offers_its_choices(page):
    names = slot(page, "portfolio")
    drop(page, names="Name,Spread\nAlder,0.55\nBirch,1.2\nCedar,#N/A\n")
    press(page, "Mark")
    expect(names.locator(".field-fault")).to_contain_text("The file was refused")
    for _ in range(2):
        expect(names.get_by_role("button", name=re.compile("^(percent|drop)$"))).to_have_count(1)
        asked = names.get_by_role("button", name=re.compile("^(percent|drop)$")).element_handle()
        asked.press("Enter")
        asked.wait_for_element_state("hidden")
    expect(names).to_contain_text("2 names, 55 to 120 bp")
    expect(names.locator(".notes")).to_contain_text("Cedar")
    expect(names.locator(".field-fault")).to_have_count(0)

    names.get_by_text("Reading options").click()
    names.get_by_role("combobox", name="Missing").select_option("median")
    expect(names).to_contain_text("3 names")


def test_all_tenors_are_read_at_the_mid(page):
    drop(page, names="Name,Tenor,Bid,Ask\nAlder,3Y,30,34\nAlder,5Y,50,60\n")
    expect(slot(page, "portfolio")).to_contain_text("1 name")
    assert form_request(page)["portfolio"]["names"] == [{"name": "Alder", "spreads_bp": {"3Y": 32, "5Y": 55}}]


def test_the_valuation_date_and_a_files_dates_settle_each_other(page):
    names = slot(page, "portfolio")
    enter(page, "Valuation date", "2025-11-19")
    drop(page, names=TWO_DAYS)
    expect(names).to_contain_text("40 to 100 bp")
    page.reload()
    enter(page, "Valuation date", "2025-11-20")
    expect(names).to_contain_text("80 to 200 bp")

    drop(page, older="Date,Name,Spread\n2025-11-18,Alder,30\n")
    press(page, "Value on 2025-11-18")
    expect(field(page, "Valuation date")).to_have_value("2025-11-18")


def test_a_file_that_is_refused_or_unclear_loses_nothing(page):
    drop(page, names=TWO_NAMES, more=TWO_NAMES + "Cedar,70\n", junk="hello\n")
    expect(page.locator("#unsorted")).to_contain_text("junk.csv is not loaded")
    press(page, "more.csv")
    drop(page, junk="Name,Spread\nA,x\nB,50\n")
    expect(slot(page, "portfolio")).to_contain_text("Row 2, column B")
    expect(page.locator("#unsorted")).to_be_empty()
    press(page, "Keep the earlier names")
    expect(slot(page, "portfolio")).to_contain_text("3 names")


def test_new_names_ask_about_the_old_quotes(pricer):
    page = pricer
    drop(page, names=TWO_NAMES)
    expect(page.locator("#leftovers")).to_contain_text("the index quote and the tranche quotes")
    press(page, "Calibrate")
    expect(page.locator(".field-fault")).to_contain_text("Keep or clear")
    press(page, "Keep")
    request = form_request(page)
    assert request["portfolio"]["index"] == [{"maturity": "2029-12-20", "spread_bp": 58}]
    assert request["tranches"][0]["quote"] == {"upfront": 0.28438}

    drop(page, names="Name,5Y,Recovery,Status\nAlder,320,0.3,Live\nCedar,25000,0.1,Defaulted\n")
    press(page, "Clear")
    request = form_request(page)
    assert (request["portfolio"].get("index"), request["portfolio"]["realised_loss"]) == (None, 0.45)
    assert not any("quote" in tranche for tranche in request["tranches"])

    drop(page, names=TWO_NAMES)
    expect(slot(page, "portfolio")).to_contain_text("2 names")
    assert form_request(page)["portfolio"].keys() == {"names", "recovery", "pool_size"}


def test_a_marks_quotes_go_with_its_names(page):
    drop(page, names=TWO_NAMES, quotes=example("quotes"))
    expect(field(page, "Index quote 1 level")).to_have_value("87.56")
    expect(page.locator("#leftovers")).to_be_empty()
    press(page, "Remove the names")
    drop(page, names=TWO_NAMES)
    expect(page.locator("#leftovers")).to_contain_text("the index quote and the quotes file")
    drop(page, quotes=example("quotes").partition("Index")[0])
    expect(page.locator("#leftovers")).to_contain_text("still has the index quote from")
    press(page, "Clear")
    request = form_request(page)
    assert (request["portfolio"].keys(), len(request["quotes"])) == ({"names"}, 4)


def test_recovery_gives_way_to_the_file(page):
    recovery = field(page, "Recovery, %")
    recovery.fill("35")
    drop(page, names="Name,Spread,Recovery\nAlder,55,25%\nBirch,120,25%\n")
    expect(recovery).to_be_disabled()
    assert "recovery" not in form_request(page)["portfolio"]
    drop(page, names="Name,Spread,Recovery\nAlder,55,25%\nBirch,120,\n")
    expect(page.locator("#overridden")).to_contain_text("only for the 1 name with none")
    assert form_request(page)["portfolio"]["recovery"] == 0.35


def test_one_workbook_can_hold_all_four(page):
    book, file = Workbook(), io.BytesIO()
    for name in ("curve", "positions", "quotes", "constituents"):
        sheet = book.create_sheet(name)
        for row in csv.reader(io.StringIO(example(name))):
            sheet.append(row)
    book.save(file)
    page.set_input_files("#file", {"name": "day.xlsx", "mimeType": "application/zip", "buffer": file.getvalue()})
    press(page, "Each, on its own sheet")
    expect(page.locator(".slot .line span")).to_contain_text(["125 names", "4 tranche quotes", "4 pos", "9 pillars"])
