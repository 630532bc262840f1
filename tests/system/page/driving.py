"""What a user does on the page, and what they read from it."""

import io
import json
import re
from pathlib import Path

from openpyxl import load_workbook
from playwright.sync_api import expect
from typer.testing import CliRunner

from tranchery.cli import cli

EXAMPLES = Path(__file__).parents[3] / "examples"
HOSTILE = ["<img src=x onerror=alert(1)>", "=1+1", "O'Neil $(echo x) `echo y` é"]
HOSTILE_NAMES = "Name,Spread\n" + "".join(f"{name},{60 + 20 * number}\n" for number, name in enumerate(HOSTILE))
LOOSE = {"accuracy": {"abs": 1e-3, "rel": 0.01}, "risk_accuracy": {"rel": 0.2}}


def example(name):
    return (EXAMPLES / f"{name}.csv").read_text("utf-8")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def field(page, label):
    return page.get_by_role("textbox", name=label)


def enter(page, label, text):
    """Types into a field, and leaves it."""
    field(page, label).fill(text)
    field(page, label).blur()


def drop(page, **texts):
    """Each keyword is the name of a CSV file. Returns once the service has answered for them."""
    transfer = page.evaluate_handle(
        """texts => {
            const transfer = new DataTransfer();
            for (const [name, text] of Object.entries(texts)) transfer.items.add(new File([text], `${name}.csv`));
            return transfer;
        }""",
        texts,
    )
    page.dispatch_event("main", "drop", {"dataTransfer": transfer})
    expect(page.locator("#last-change")).to_contain_text(f"{list(texts)[-1]}.csv")
    wait_for_files(page)


def choose(page, name, content):
    page.set_input_files("#file", {"name": name, "mimeType": "application/octet-stream", "buffer": content})
    expect(listed(page, name)).to_be_visible()
    wait_for_files(page)


def wait_for_files(page):
    expect(page.locator("#files")).to_have_attribute("aria-busy", "false")


def listed(page, name):
    """A file's entry in the list."""
    return page.locator("#file-list > li").filter(has=page.get_by_role("heading", name=name, exact=True))


def part(page, kind):
    """The lines that say where a kind of part came from."""
    return page.locator(f"[data-part={kind}]")


def table(page, name):
    return page.get_by_role("table", name=name, exact=True)


def cell(page, name, row, heading):
    """Rows count from 1, and run on into the total."""
    return table(page, name).locator("tr").nth(row).locator(f'td[data-heading="{heading}"]')


def row_names(page, name):
    return table(page, name).locator("tbody th > bdi")


def unfold(page, title):
    page.locator("summary").get_by_text(title, exact=True).click()


def set_tolerance(page, basis_points, percent):
    page.get_by_text("Accuracy, seasoning").click()
    field(page, "Tolerance, bp").fill(basis_points)
    field(page, "or % of the leg").fill(percent)


def loosen(page):
    """To LOOSE, which is quick."""
    set_tolerance(page, "10", "1")
    field(page, "Risk tolerance").fill("20")


def run(page, api, button):
    """The job that the button starts, once the page shows its result."""
    before = page.url
    press(page, button)
    page.wait_for_url(lambda url: url != before)
    return finished(page, api)


def finished(page, api):
    expect(page.locator("#job-status")).to_have_text("succeeded")
    return api.job(page.url.rpartition("=")[2])


def form_request(page):
    press(page, "Edit as JSON")
    expect(page.locator("#json")).to_be_visible()
    request = json.loads(page.input_value("#json"))
    page.keyboard.press("Escape")
    return request


def without_sources(request):
    """They name the files, which a test may drop under other names."""
    return {name: value for name, value in request.items() if name != "sources"}


def downloaded(page, button):
    """A file's text, or a workbook."""
    with page.expect_download() as download:
        press(page, button)
    content = download.value.path().read_bytes()
    return load_workbook(io.BytesIO(content)) if button == "Workbook" else content.decode("utf-8-sig")


def plotted(page, label):
    """The heights of each series by its name, as the library drew them."""
    return page.get_by_role("img", name=label, exact=True).evaluate(
        "canvas => Object.fromEntries(Chart.getChart(canvas).data.datasets.map(s => [s.label, s.data.map(p => p.y)]))"
    )


def assert_shows(cell, value):
    """The cell has the value: to the second digit of the error beside it, or else to its own last digit."""
    shown, *error = (re.sub(r"[^-\d.e]", "", number) for number in cell.inner_text().split("±"))
    assert abs(float(shown) - value) <= (float(*error) / 10 if error else 0.51 * 0.1 ** len(shown.partition(".")[2]))


def assert_same_csv(text, api, *command):
    """As the command line prints it."""
    assert text == CliRunner().invoke(cli, [*command, "--url", api.url, "--csv"]).stdout != ""


def assert_nothing_is_cut_off(page):
    """On a phone's width, with all that is folded open."""
    page.set_viewport_size({"width": 420, "height": 800})
    page.evaluate("document.querySelectorAll('main details').forEach(each => each.open = true)")
    page.wait_for_function(
        """() => document.documentElement.scrollWidth === 420
            && [...document.querySelectorAll('main .scroll')].every(each => each.scrollWidth <= each.clientWidth)"""
    )
    page.set_viewport_size({"width": 1400, "height": 900})
