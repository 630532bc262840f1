"""What a user does on the page, and what they read from it."""

import csv
import io
import json
import re
from pathlib import Path

from playwright.sync_api import expect
from typer.testing import CliRunner

from tranchery.cli import cli

EXAMPLES = Path(__file__).parents[3] / "examples"
HOSTILE = ["<img src=x onerror=alert(1)>", "=1+1", "O'Neil $(echo x) `echo y` é"]
HOSTILE_NAMES = "Name,Spread\n" + "".join(f"{name},{60 + 20 * number}\n" for number, name in enumerate(HOSTILE))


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
    """Each keyword is the name of a CSV file."""
    transfer = page.evaluate_handle(
        """texts => {
            const transfer = new DataTransfer();
            for (const [name, text] of Object.entries(texts)) transfer.items.add(new File([text], `${name}.csv`));
            return transfer;
        }""",
        texts,
    )
    page.dispatch_event("main", "drop", {"dataTransfer": transfer})


def slot(page, part):
    return page.locator(f"[data-part={part}]")


def table(page, name):
    return page.get_by_role("table", name=name, exact=True)


def set_tolerance(page, basis_points, percent):
    page.get_by_text("Accuracy, seasoning").click()
    field(page, "Tolerance, bp").fill(basis_points)
    field(page, "or % of the leg").fill(percent)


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
    request = json.loads(page.input_value("#json"))
    page.keyboard.press("Escape")
    return request


def downloaded(page, button):
    with page.expect_download() as download:
        press(page, button)
    return download.value.path().read_text("utf-8-sig")


def plotted(page, label):
    """The values of each series, as the library drew them."""
    return page.get_by_role("img", name=label).evaluate(
        "canvas => Chart.getChart(canvas).data.datasets.map(series => series.data)"
    )


def assert_shows(cell, value):
    """The cell has the value, to the second digit of the error beside it."""
    shown, error = (float(re.sub(r"[^-\d.e]", "", number)) for number in cell.inner_text().split("±"))
    assert abs(shown - value) <= error / 10


def assert_same_csv(text, api, *command):
    """As the command line prints it."""
    printed = CliRunner().invoke(cli, [*command, "--url", api.url, "--csv"]).stdout

    def alike(cell):
        return f"{float(cell):.12g}" if re.fullmatch(r"-?\d[\d.]*(e.\d+)?", cell) else cell.lower()

    def cells(text):
        return [{name: alike(cell) for name, cell in row.items()} for row in csv.DictReader(io.StringIO(text))]

    assert cells(text) == cells(printed) != []
