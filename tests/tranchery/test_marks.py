"""A mark by command line and by client: its files, its outputs, and the change between two."""

import csv
import json

import openpyxl
import pytest

import tranchery as library
from solver import MarkResult
from tests.tranchery.commands import HOSTILE, records, tranchery

FILES = {
    "portfolio": [["Name", "Spread (bp)"], *([name, 60 + 20 * at] for at, name in enumerate([*HOSTILE[:3], "#N/A x"]))],
    "quotes": [["Tranche", "Maturity", "Coupon (bp)", "Upfront (%)"], ["0-15%", "5Y", 100, 17]],
    "positions": [
        ["Trade", "Tranche", "Maturity", "Side", "Notional", "Coupon (bp)"],
        [HOSTILE[0], "0-15%", "5Y", "Long", 1e7, 100],
        [HOSTILE[1], "15-30%", "5Y", "Short", 2e7, 100],
    ],
}
QUICK = {"fit": ["rho"], "accuracy": {"abs": 5e-3, "rel": 0.05}, "risk_accuracy": {"abs": 1e-3, "rel": 0.2}}
ANSWER = ("--read", "positions.long=sell")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("marks")
    for part, rows in FILES.items():
        with (folder / f"{part}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    (folder / "quick.json").write_text(json.dumps(QUICK))
    return folder


@pytest.fixture(scope="module")
def command(folder):
    files = (word for part in FILES for word in (f"--{part}", folder / f"{part}.csv"))
    return ("mark", folder / "quick.json", "--date", "2025-03-28", "--rate", 0.026, "--label", HOSTILE[3], *files)


@pytest.fixture(scope="module")
def run(folder, command):
    outputs = (word for suffix in ("json", "csv", "xlsx", "png") for word in ("-o", folder / f"mark.{suffix}"))
    run = tranchery(*command, *ANSWER, *outputs)
    assert run.exit_code == 0, run.stderr
    return run


@pytest.fixture(scope="module")
def mark(folder, run):
    return MarkResult.model_validate_json((folder / "mark.json").read_bytes())


def test_it_prints_the_fit_the_positions_and_the_totals(run, mark):
    lines = run.stdout.splitlines()
    assert any(line.startswith("0-15%") and " 17% " in line and line.endswith("yes") for line in lines)
    assert any(line.startswith(HOSTILE[0]) and " 17.000 " in line and " -1,700,000 " in line for line in lines)
    assert any(line.startswith(HOSTILE[1]) and str(mark.positions[1].value) in line for line in lines)
    assert any(line.startswith("Total") and str(mark.totals.cs01) in line for line in lines)
    assert [position.side for position in mark.positions] == ["sell", "buy"]


def test_a_readers_question_names_the_flag_that_answers_it(command):
    refused = tranchery(*command)
    assert refused.exit_code == 2
    assert "--read positions.long=" in refused.stderr
    assert "--read positions.lung: Unknown field" in tranchery(*command, "--read", "positions.lung=buy").stderr


def test_what_is_missing_is_named_and_no_input_is_overwritten(folder, command):
    assert "needs --portfolio, --quotes, --positions, --rate or" in tranchery("mark", "--date", "2025-03-28").stderr
    assert "one of the inputs" in tranchery(*command, "-o", folder / "positions.csv").stderr


def test_a_first_guess_of_rho_needs_no_model(command, mark):
    guessed = MarkResult.model_validate_json(tranchery(*command, *ANSWER, "--rho", 0.5, "--json").stdout)
    assert guessed.fits[0].model.rho == pytest.approx(mark.fits[0].model.rho, abs=0.05)


def test_a_refusal_names_the_files_position(command, tmp_path, service_url):
    (book := tmp_path / "book.csv").write_text("Trade,Tranche,Maturity,Side,Notional,Coupon\nFar,0-3%,40Y,Buy,1m,100")
    for venue in (), ("--url", service_url):
        assert "the limit is 30 years (position 'Far')" in tranchery(*command, "--positions", book, *venue).stderr


def test_labels_stay_text_in_the_terminal_the_notebook_csv_and_the_workbook(folder, run, mark):
    for text in (run.stdout, repr(mark)):
        assert all(label in text for label in HOSTILE[:2])
        assert "\x1b" not in text
    assert "<img" not in mark._repr_html_()
    assert "&lt;img src=x" in mark._repr_html_()
    with (folder / "mark.csv").open() as file:
        assert [row["label"] for row in csv.DictReader(file)] == [HOSTILE[0], "'=1+1"]
    book = openpyxl.load_workbook(folder / "mark.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n", "d", "b"}
    assert [cell.value for cell in book["positions"]["A"]] == ["label", *HOSTILE[:2]]


def test_the_workbook_and_the_frames_hold_the_same_unrounded_figures(folder, mark):
    book = openpyxl.load_workbook(folder / "mark.xlsx")
    assert book.sheetnames[:5] == ["positions", "totals", "fits", "parameters", "names"]
    for sheet in book:
        assert list(next(sheet.values)) == list(mark.to_frame(sheet.title).columns)
    totals = dict(zip(*book["totals"].values, strict=True))
    assert totals["value"] == pytest.approx(mark.totals.value.value, rel=1e-12)
    assert mark.to_frame().value.sum() == pytest.approx(totals["value"])


def test_a_service_gives_the_same_mark_and_jobs_are_compared(folder, command, mark, service_url):
    env = {"TRANCHERY_URL": service_url}
    job_id = tranchery(*command, *ANSWER, "--detach", env=env).stdout.strip()
    (total,) = records(tranchery("compare", folder / "mark.json", job_id, "--csv", "--table", "totals", env=env))
    assert (float(total["value_after"]), float(total["value_change"])) == (mark.totals.value.value, 0)
    assert mark.headline() in tranchery("job", "list", "--kind", "mark", env=env).stdout
    assert str(mark.totals.value) in tranchery("job", "show", job_id, env=env).stdout
    with library.Client(service_url) as client:
        assert client.mark(client.job(job_id).request) == mark
    assert "holds no mark" in tranchery("compare", folder / "mark.json", folder / "quick.json").stderr


def test_positions_are_matched_by_label_and_terms_and_not_by_order(mark):
    def book(*positions):
        held = [
            mark.positions[0].model_copy(
                update=terms | {"value": mark.totals.value.model_copy(update={"value": value})}
            )
            for value, terms in positions
        ]
        return mark.model_copy(update={"positions": held})

    twin, bare = {"label": "twin"}, {"label": None}
    before = book((1, twin), (2, twin | {"notional": 5}), (4, bare), (8, {"label": "gone"}), (16, {"label": "moved"}))
    after = book(
        (100, {"label": "moved", "detach": 0.2}),
        (200, twin | {"notional": 5}),
        (300, twin),
        (400, bare | {"side": "buy"}),
    )
    change = library.compare(before, after.model_dump(mode="json"))
    assert [(each.label, each.status, each.value_change.value) for each in change.positions] == [
        ("moved", "amended", 84),
        ("twin", "held", 198),
        ("twin", "held", 299),
        (None, "new", 400),
        (None, "closed", -4),
        ("gone", "closed", -8),
    ]
    assert "closed" in repr(change)
    assert library.compare(book((1, {})), book((0, {"status": "matured"}))).positions[0].status == "matured"
