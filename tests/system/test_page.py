"""The web page in headless Chromium, against the real service."""

import csv
import io
import json
import re
import shutil
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright
from typer.testing import CliRunner

from tests.harness import PATIENCE_SECONDS, Service, environment
from tests.roundings import ROUNDINGS
from tranchery.cli import cli
from worker.examples import INDEX, PAPER

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
HOSTILE = ["<img src=x onerror=alert(1)>", "=1+1", "O'Neil $(echo x) `echo y` é"]
HOSTILE_FILE = "Name,Spread\n" + "".join(f"{name},{60 + 20 * number}\n" for number, name in enumerate(HOSTILE))

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="the page's tests need chromium on PATH")
expect.set_options(timeout=1000 * PATIENCE_SECONDS)


@pytest.fixture(scope="module")
def browser():
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-gpu"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)


@pytest.fixture
def blank_page(browser):
    """A test also fails if a script throws, breaks the content policy, opens an alert or calls another host."""
    faults, hosts = [], set()
    with browser.new_context(viewport={"width": 1400, "height": 900}) as context:
        context.set_default_timeout(1000 * PATIENCE_SECONDS)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: hosts.add(request.url.split("/")[2]))
        yield page
    assert faults == []
    assert len(hosts) == 1


@pytest.fixture
def page(blank_page, service_url):
    blank_page.goto(service_url)
    return blank_page


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def upload(page, text):
    page.set_input_files("#file", {"name": "names.csv", "mimeType": "text/csv", "buffer": text.encode()})


def set_tolerance(page, basis_points, percent):
    page.get_by_text("Accuracy, seasoning").click()
    page.get_by_label("Tolerance, bp").fill(basis_points)
    page.get_by_label("or % of the leg").fill(percent)


def finished(page, api):
    expect(page.get_by_role("table", name="Prices", exact=True)).to_be_visible()
    return api.job(page.url.rpartition("=")[2])


def downloaded(page, button):
    with page.expect_download() as download:
        press(page, button)
    return download.value.path().read_text("utf-8-sig")


def plotted(page, label):
    """The values of each series, as the library drew them."""
    return page.get_by_role("img", name=label).evaluate(
        "canvas => Chart.getChart(canvas).data.datasets.map(series => series.data)"
    )


def figure(cell):
    return [float(number.replace(",", "")) for number in cell.inner_text().split("±")]


def assert_same_csv(text, api, job, table):
    printed = CliRunner().invoke(cli, ["job", "show", job["id"], "--url", api.url, "--csv", "--table", table]).stdout

    def cells(text):
        return [
            {name: float(cell) if re.fullmatch(r"-?\d[\d.e+-]*", cell) else cell.lower() for name, cell in row.items()}
            for row in csv.DictReader(io.StringIO(text))
        ]

    assert cells(text) == cells(printed) != []


def test_the_papers_case_by_keyboard(page, api):
    page.get_by_role("button", name="The paper").press("Enter")
    page.get_by_label("Correlation ρ").press("Enter")
    job = finished(page, api)
    assert job["request"] == PAPER
    expect(page.locator("#job")).to_contain_text("Large-pool limit")

    (tranche,) = job["result"]["tranches"]
    value, error = figure(page.get_by_role("table", name="Prices").get_by_role("cell").nth(3))
    assert value == pytest.approx(100 * tranche["protection_leg"]["value"], abs=error / 10)
    (losses,) = plotted(page, "Expected loss: By tranche")
    assert losses[-1]["y"] == pytest.approx(100 * tranche["expected_loss"][-1])
    assert plotted(page, "Variance by level") == [[level["variance"][0] for level in job["result"]["levels"]]]
    assert json.loads(downloaded(page, "JSON")) == job


def test_upload_and_price(page, api):
    upload(page, "Name,Spread\nAlder,0.55\nBirch,1.2\n")
    expect(page.locator("#file-faults")).to_contain_text("the unit is unclear")
    press(page, "Price")
    expect(page.locator(".field-fault")).to_contain_text("The file was refused")

    page.get_by_label("Spread unit").select_option("percent")
    expect(page.locator("#file-notes")).to_contain_text("in percent")
    set_tolerance(page, "10", "1")
    press(page, "Price")
    job = finished(page, api)
    names = [{"name": "Alder", "spread_bp": 55}, {"name": "Birch", "spread_bp": 120}]
    assert job["request"]["portfolio"] == {"names": names, "recovery": 0.4, "pool_size": 2}
    expect(page.locator("#job")).to_contain_text("Finite pool of 2 names")
    assert_same_csv(downloaded(page, "CSV"), api, job, "tranches")


def test_a_dropped_file_that_is_refused_loses_nothing(page):
    dropped = page.evaluate_handle(
        "() => { const d = new DataTransfer(); d.items.add(new File(['Name,Spread\\nA,'], 'a.csv')); return d }"
    )
    page.dispatch_event("main", "drop", {"dataTransfer": dropped})
    expect(page.locator("#file-faults")).to_contain_text("Row 2, column B")
    press(page, "Keep the earlier names")
    expect(page.locator("#file-faults")).to_be_hidden()
    expect(page.locator("#names-summary")).to_contain_text("125 names")


def test_watch_and_cancel(page, api):
    press(page, "CDX IG")
    set_tolerance(page, "0", "0.00001")
    press(page, "Price")
    try:
        expect(page.get_by_role("table", name="Estimate so far")).to_contain_text("7–15%")
    finally:
        press(page, "Cancel")
    expect(page.locator("#job-status")).to_have_text("cancelled")
    assert api.job(page.url.rpartition("=")[2])["status"] == "cancelled"


def test_risk_keeps_names_as_text(page, api):
    upload(page, HOSTILE_FILE)
    expect(page.locator("#names-summary")).to_contain_text("3 names")
    set_tolerance(page, "10", "1")
    page.get_by_label("Risk tolerance").fill("20")
    page.get_by_label("Jump to default of").fill(HOSTILE[0])
    press(page, "Risk")
    job = finished(page, api)
    risk = job["result"]["tranches"][0]["risk"]

    value, error = figure(page.get_by_role("table", name="Sensitivities").get_by_role("cell").first)
    assert value == pytest.approx(1e4 * risk["cs01"]["value"], abs=error / 10)
    (bars,) = plotted(page, "CS01 by name")
    assert bars[0]["x"] == pytest.approx(1e4 * max(each["value"] for each in risk["name_cs01"]))

    page.get_by_text("All names").click()
    page.get_by_text("Names", exact=True).click()
    for table, names in (("Names", HOSTILE), ("Names’ CS01", HOSTILE), ("Jump to default", HOSTILE[:1])):
        expect(page.get_by_role("table", name=table, exact=True).get_by_role("rowheader")).to_have_text(names)
    assert page.locator("img").count() == 1

    text = downloaded(page, "Names CSV")
    assert "\n'=1+1," in text
    assert_same_csv(text, api, job, "names")


def test_the_curl_command_sends_the_same_request(page, api):
    request = INDEX | {"portfolio": {"names": [{"name": name, "spread_bp": 60} for name in [*HOSTILE, "\nREQUEST\n"]]}}
    page.goto(f"{api.url}/#job={api.submit(request)}")
    press(page, "curl")
    command = ["sh", "-c", page.input_value("#curl")]
    reply = subprocess.run(command, env=environment({"NO_PROXY": "127.0.0.1"}), capture_output=True, check=True)
    assert api.ended(json.loads(reply.stdout)["id"])["request"] == request


def test_calibration(page, api):
    set_tolerance(page, "100", "10")
    page.get_by_label("Tranche 4 remove").click()
    press(page, "Calibrate")
    job = finished(page, api)
    result = job["result"]
    assert job["request"]["tranches"][2]["quote"] == {"spread_bp": 106.32}
    warnings = {warning["code"]: warning["message"] for warning in result["warnings"]}
    expect(page.get_by_role("region", name="Best fit")).to_contain_text(warnings["poor_fit"])
    expect(page.locator("main .warn li")).to_have_count(len(result["warnings"]))
    base = [100 * tranche["base_rho"] for tranche in result["tranches"] if tranche["base_rho"] is not None]
    assert [point["y"] for point in plotted(page, "Base correlation curve")[0]] == pytest.approx(base)
    assert_same_csv(downloaded(page, "CSV"), api, job, "tranches")

    press(page, "Use this fit")
    assert float(page.get_by_label("Correlation ρ").input_value()) == pytest.approx(100 * result["model"]["rho"], 1e-5)


def test_faults_show_at_their_fields_in_the_fields_units(page):
    correlation, detach = page.get_by_label("Correlation ρ"), page.get_by_label("Tranche 2 detach")
    correlation.fill("high")
    press(page, "Price")
    expect(correlation).to_have_accessible_description(re.compile("is not a number"))

    correlation.fill("140")
    detach.fill("2")
    press(page, "Price")
    expect(correlation).to_have_accessible_description(re.compile("less than 100$"))
    expect(detach).to_have_accessible_description(re.compile(r"above attach \(3\)"))
    expect(detach).to_be_focused()


def test_a_past_job_fills_the_form_and_loses_no_option(page, api):
    request = INDEX | {
        "model": {"rho": 1 / 3, "mu": 0.05, "monitoring": "payment_dates"},
        "rate": {"times": [1, 5], "zero_rates": [0.021, 0.029]},
        "numerics": {"seed": 7, "initial_data": "hat"},
    }
    first = api.compute(request)
    press(page, "Jobs")
    page.get_by_role("link", name=first["id"][:12]).click()
    expect(page.get_by_label("Zero rates")).to_have_value("2.1; 2.9")

    page.get_by_label("Tranche 1 remove").click()
    press(page, "Add tranche")
    page.keyboard.type("9,5")
    press(page, "Price")
    page.wait_for_url(lambda url: first["id"] not in url)
    tranches = [INDEX["tranches"][1], {"attach": 0.06, "detach": 0.095, "coupon_bp": 100}]
    assert finished(page, api)["request"] == request | {"tranches": tranches}


def test_json_reaches_the_form(page):
    press(page, "Edit as JSON")
    page.fill("#json", json.dumps(PAPER | {"tranches": [{"attach": 0, "detatch": 1}]}))
    press(page, "Apply")
    expect(page.locator("#json-fault")).to_contain_text("detatch")
    page.fill("#json", json.dumps(PAPER))
    press(page, "Apply")
    expect(page.get_by_label("Drift μ")).to_have_value("0.081")


def test_an_unknown_job_is_said_to_be_so(page):
    page.goto(f"{page.url}#job=<b>unknown")
    expect(page.locator("#trouble")).to_contain_text("no such job")


def test_a_narrow_screen_does_not_scroll_sideways(page, api):
    page.set_viewport_size({"width": 360, "height": 720})
    set_tolerance(page, "10", "1")
    press(page, "Price")
    finished(page, api)
    expect(page.get_by_role("table", name="Prices", exact=True)).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_figures_are_rounded_as_in_the_terminal(page):
    script = (
        "async cases => { const { rounded } = await import('./web/figures.js'); return cases.map(c => rounded(...c)) }"
    )
    shown = page.evaluate(script, [[value, error] for value, error, _ in ROUNDINGS])
    assert [" ± ".join(pair) for pair in shown] == [text for _, _, text in ROUNDINGS]


def test_a_service_with_keys(blank_page, tmp_path):
    page = blank_page
    with Service(tmp_path, workers=1, api_keys="desk:open-sesame") as service:
        page.goto(service.url)
        for key, prompt in (("wrong", "needs an API key"), ("open-sesame", "does not know that key")):
            expect(page.get_by_role("dialog")).to_contain_text(prompt)
            page.get_by_label("Your key").fill(key)
            page.keyboard.press("Enter")
        press(page, "The paper")
        press(page, "Price")
        expect(page.locator("#job-status")).to_have_text("succeeded")
        page.reload()
        press(page, "curl")
        assert "Bearer $TRANCHERY_API_KEY" in page.input_value("#curl")
        assert "open-sesame" not in page.input_value("#curl") + page.url

        arguments = ["job", "list", "--url", service.url]
        assert CliRunner().invoke(cli, arguments).exit_code == 4
        assert "succeeded" in CliRunner().invoke(cli, arguments, env={"TRANCHERY_API_KEY": "open-sesame"}).stdout
