"""A whole book, scenarios, lent fits and a calibration, from the files that `tranchery examples` writes."""

import json
from pathlib import Path

import pytest

from solver import MarkResult
from solver.views import report
from solver.views.text import as_text
from tests.tranchery.commands import tranchery
from tranchery import mark_request
from tranchery.cli import running

DAY = ("--date", "2022-12-05")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    assert tranchery("examples", folder).exit_code == 0
    (folder / "quick.json").write_text(
        json.dumps({"accuracy": {"abs": 2e-3}, "risk_accuracy": {"abs": 1e-3, "rel": 0.2}})
    )
    return folder


@pytest.fixture(scope="module")
def saved(folder, service_url):
    run = tranchery("mark", folder / "quick.json", *DAY, "--book", folder / "book.xlsx", "--url", service_url, "--json")
    assert run.exit_code == 0, run.stderr
    (folder / "saved.json").write_text(run.stdout)
    return MarkResult.model_validate_json(run.stdout)


@pytest.fixture
def request_of(monkeypatch, folder):
    """The request that a command would compute."""
    monkeypatch.chdir(folder)

    def of(*arguments):
        made = []
        monkeypatch.setattr(running, "run", lambda kind, fields, *_: made.append(fields))
        run = tranchery(*arguments)
        return made[0] if made else run.stderr

    return of


def test_the_example_book_is_marked_at_its_quotes_by_one_command(saved):
    upfronts = {position.label: position.upfront.value for position in saved.positions}
    assert [upfronts[label] for label in ("Equity carry", "HY junior", "HY index")] == pytest.approx(
        [0.43961, 1 - 0.8564, 1 - 1.0322], abs=1e-6
    )
    assert [tranche.within_bid_ask for fit in saved.fits for tranche in fit.tranches] == [True] * 8
    assert [warning.code for warning in saved.warnings] == ["not_tied"]
    assert saved.totals.value.value == pytest.approx(sum(pool.fx * pool.totals.value.value for pool in saved.pools))


def test_a_misfit_beside_prices_is_the_models_price_less_the_quote(saved):
    (junior,) = (line for line in as_text(report.blocks(saved)).splitlines() if "price 85.64" in line)
    assert float(junior.split()[4]) == pytest.approx(-100 * saved.fits[1].tranches[1].misfit, rel=0.2, abs=0.005)
    assert float(junior.split()[4]) == pytest.approx(float(junior.split()[3]) - 85.64, abs=0.011)


def test_a_folder_a_workbook_and_flags_make_the_same_book(request_of):
    request = mark_request(DAY[1], "book")
    assert request_of("mark", *DAY, "--book", "book") == request
    assert request_of("mark", *DAY, "book.xlsx") | {"sources": request["sources"]} == request
    files = ["--portfolio", "book/names.csv", "--quotes", "book/quotes.csv", "--positions", "book/positions.csv"]
    files += ["--curve", "book/curves.csv"]
    assert "--like" in request_of("mark", *DAY, *files)
    assert "--fx" in request_of("mark", *DAY, *files, "--like", "Client A=Main S38")
    by_flags = request_of("mark", *DAY, *files, "--like", "Client A=Main S38", "--fx", "usd=0.95")
    assert by_flags | {"pools": by_flags["pools"][1:] + by_flags["pools"][:1], "sources": request["sources"]} == request


def test_a_mark_starts_from_a_saved_one_or_from_a_job(saved, service_url, api, request_of):
    today = ("mark", "--date", "2022-12-06", "--quotes", "book/quotes.csv", "--without", "CDX HY39")
    request = request_of(*today, "--from", "saved.json")
    assert (request["accuracy"], [pool["name"] for pool in request["pools"]]) == (
        {"abs": 2e-3},
        ["Main S38", "Client A"],
    )
    api.cancel(job := api.submit(mark_request(DAY[1], "book.xlsx"), "mark"))
    assert request_of(*today, "--from", job, "--url", service_url)["sources"] == request["sources"]
    assert "Add --date=2022-12-06 or =2022-12-05" in request_of("mark", "--from", "saved.json", *today[3:])
    assert "--from quotes.json: /schedule" in request_of(*today, "--from", "quotes.json")
    Path("saved.xlsx").write_bytes(b"PK\x03\x04\0")
    assert "saved.xlsx is a workbook. Give the JSON" in request_of(*today, "--from", "saved.xlsx")
    assert "goes with --from" in request_of(*today)


def test_a_slip_since_the_previous_mark_is_a_warning_of_the_result(saved, folder, service_url):
    (folder / "slip.csv").write_text((folder / "book/quotes.csv").read_text().replace("43.961", "34.961"))
    today = ("--date", "2022-12-06", "--quotes", folder / "slip.csv", "--url", service_url, "--json")
    run = tranchery("mark", "--from", folder / "saved.json", *today, "--without", "CDX HY39", "--without", "Client A")
    assert "Kept the names of 2022-12-05, from book.xlsx." in run.stderr
    (moved,) = (x.message for x in MarkResult.model_validate_json(run.stdout).warnings if x.code == "input_moved")
    assert "from 43.961% on 2022-12-05 to 34.961%" in moved


def test_flags_become_fields(request_of):
    flags = ["--stress", "--no-tie", "--measures", "rate01,jump01", "--copula-recovery", "random", "--rate", 0.02]
    request = request_of("mark", *DAY, "--book", "template.xlsx", "--scenarios", "scenarios.csv", *flags)
    assert (request["stress"], request["tie_to_quotes"], request["measures"]) == (True, False, ["rate01", "jump01"])
    assert (request["copula"], request["rate"], "rate" in request["pools"][0]) == ({"recovery": "random"}, 0.02, False)
    assert request["scenarios"][2] == {"label": "Bank 08 defaults", "defaults": [{"name": "Bank 08", "recovery": 0.2}]}


def test_a_saved_mark_lends_its_fits(saved, folder, request_of):
    request = request_of("mark", *DAY, "--book", "book", "--fits", "saved.json")
    lent = [saved.lent_fits("Main S38"), saved.lent_fits("CDX HY39"), None]
    assert [pool.get("fits") for pool in request["pools"]] == lent
    (folder / "client.csv").write_text("Tranche,Maturity,Side,Notional,Coupon\n4-7%,5Y,Buy,10m,100")
    bespoke = ("mark", *DAY, "--portfolio", "constituents.csv", "--positions", "client.csv", "--rate", 0.026)
    assert "--like" in request_of(*bespoke, "--fits", "saved.json")
    (pool,) = request_of(*bespoke, "--fits", "saved.json", "--like", "Client B=iTraxx Main")["pools"]
    assert (pool["name"], pool["fits"], "like" in pool) == ("Client B", lent[0], False)
    assert "holds no mark" in request_of(*bespoke, "--fits", "quick.json")


def test_a_calibration_needs_only_the_files(request_of, folder):
    files = ("--portfolio", "constituent_curves.csv", "--quotes", "quotes.csv", "--curve", "curve.csv")
    request, mark = request_of("calibrate", *DAY, *files), mark_request(DAY[1], files[1], files[3], [], files[5])
    assert (request["portfolio"], request["rate"]) == (mark["portfolio"] | {"pool_size": 125}, mark["rate"])
    assert (request["schedule"]["maturity"], request["fit"]) == ("5Y", ["rho", "jumps", "basis"])
    assert request["tranches"][0] == {"attach": 0, "detach": 0.03, "coupon_bp": 100, "quote": {"upfront": 0.43961}}
    assert "also --portfolio, --quotes, --rate or --curve" in request_of("calibrate", *DAY)
    (folder / "run.csv").write_text("Tranche,Tenor,Spread,Ref,Delta\n6-12%,5Y,190,84,2.5\n6-12%,3Y,90,,\nIndex,5Y,88,,")
    files = ("--portfolio", "constituents.csv", "--quotes", "run.csv", "--rate", 0.026)
    assert "5Y, 3Y. Give --maturity" in request_of("calibrate", *DAY, *files)
    request = request_of("calibrate", *DAY, *files, "--maturity", "5Y")
    assert request["portfolio"]["index"] == [{"maturity": "5Y", "spread_bp": 84}]
    assert (request["tranches"][0]["quote"], request["fit"]) == (
        {"spread_bp": 190, "dealer_delta": 2.5},
        ["rho", "jumps"],
    )


def test_a_pricing_says_how_its_file_was_read_and_priced(folder):
    run = tranchery("price", "-", "--portfolio", folder / "constituent_curves.csv", input=json.dumps(PRICING))
    assert "Read with tenors=5Y and bid_ask=ask; a mark's defaults are tenors=all and bid_ask=mid." in run.stderr
    assert "priced as a large pool. A mark prices them one by one" in run.stderr


PRICING = {
    "model": {"rho": 0.3, "volatility": 0.2},
    "rate": 0.026,
    "schedule": {"valuation_date": DAY[1], "maturity": "5Y"},
    "tranches": [{"attach": 0, "detach": 0.03}],
    "accuracy": {"abs": 0.01},
}


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--currency", "EUR"], "/fx: A CRIF gives each amount in dollars"),
        (["--crif", "positions.csv"], "--crif: positions.csv is one of the inputs"),
        (["-o", "crif.csv"], "another option writes to crif.csv"),
    ],
)
def test_a_crif_that_could_not_be_written_is_refused_before_the_work(folder, monkeypatch, flags, words):
    monkeypatch.chdir(folder)
    files = "--portfolio", "constituents.csv", "--quotes", "quotes.csv", "--positions", "positions.csv"
    run = tranchery("mark", *DAY, *files, "--rate", 0.026, "--crif", "crif.csv", *flags)
    assert (run.exit_code, (folder / "crif.csv").exists()) == (2, False)
    assert words in " ".join(run.stderr.split())
