import json
import re
import signal
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from tests.cases import ENDLESS, costing, in_library
from tests.harness import Command, eventually
from tests.tranchery.commands import HOSTILE, records, tranchery
from tranchery.cli import cli
from worker.examples import CALIBRATION, INDEX, PAPER, RISK

HOSTILE_RISK = RISK | {
    "portfolio": {"names": [{"name": name, "spread_bp": 60} for name in HOSTILE]},
    "measures": ["cs01", "name_cs01", "jump_to_default"],
}


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "tranchery", "price", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"solver", "app", "numpy", "numba", "httpx", "fastapi", "celery", "matplotlib"}


def test_the_papers_case_loads_only_what_it_needs(saved):
    in_library(PAPER)  # so that its kernels are in the cache
    command = [sys.executable, "-X", "importtime", "-m", "tranchery", "price", saved(PAPER)]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "numba" in loaded
    assert not loaded & {
        "app",
        "worker",
        "httpx",
        "matplotlib",
        "pandas",
        "openpyxl",
        "tranchery_readers",
        "rich.progress",
    }
    assert not loaded & {"scipy.linalg", "scipy.optimize", "scipy.stats", "numba.np.linalg"}


def test_the_default_is_prices_and_levels(saved, service_url):
    run = tranchery("price", saved(PAPER), "--url", service_url)
    result = in_library(PAPER)
    assert run.exit_code == 0
    assert "Large-pool limit" in run.stdout
    value, error = map(float, re.findall(r"([\d.]+) ± ([\d.]+)", run.stdout)[2])
    assert value == pytest.approx(100 * result["tranches"][0]["protection_leg"]["value"], abs=error / 10)
    assert all(f"{level['variance'][0]:.3e}" in run.stdout for level in result["levels"])


def test_json_is_the_result_alone_here_and_on_a_service(saved, service_url):
    here = tranchery("price", "-", "--json", "--threads", 2, input=json.dumps(INDEX))
    there = tranchery("price", saved(INDEX), "--json", "--url", service_url)
    assert json.loads(here.stdout) == json.loads(there.stdout) == in_library(INDEX)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_request_files_from_windows(saved, encoding):
    request = INDEX | {"portfolio": {"names": [{"name": "Société", "spread_bp": 60}]}}
    (name,) = records(tranchery("price", saved(request, encoding=encoding), "--csv", "--table", "names"))
    assert name["name"] == "Société"


def test_csv_tables_are_unrounded_and_reconcile(saved):
    tranches, levels, periods = (
        records(tranchery("price", saved(INDEX), "--csv", "--table", table))
        for table in ("tranches", "levels", "periods")
    )
    result = in_library(INDEX)
    leg = result["tranches"][0]["protection_leg"]
    assert (float(tranches[0]["protection_leg"]), float(tranches[0]["protection_leg_rmse"])) == (
        leg["value"],
        leg["rmse"],
    )
    assert sum(float(row["protection"]) for row in periods if row["detach"] == "0.03") == pytest.approx(leg["value"])
    assert float(levels[-1]["variance"]) == result["levels"][-1]["variance"][-1]


def test_a_file_replaces_the_names_and_keeps_the_rest(saved):
    request = INDEX | {"portfolio": {"x0": 5, "recovery": 0.25, "pool_size": 50}}
    file = saved("Name,Spread\nA,0.55\n", "names.csv")
    refused = tranchery("price", saved(request), "--portfolio", file)
    assert refused.exit_code == 2
    assert "Set --spread-unit" in refused.stderr

    run = tranchery("price", saved(request), "--portfolio", file, "--spread-unit", "percent", "--json")
    portfolio = {"names": [{"name": "A", "spread_bp": 55}], "recovery": 0.25, "pool_size": 50}
    assert json.loads(run.stdout) == in_library(INDEX | {"portfolio": portfolio})
    assert "in percent" in run.stderr
    assert "pool_size stays 50" in run.stderr


def test_a_file_is_read_on_the_valuation_date_and_brings_its_defaults(saved):
    request = INDEX | {"schedule": {"valuation_date": "2025-11-19", "maturity": "5Y"}, "portfolio": {"spread_bp": 1}}
    rows = ["2025-11-19,A,40,0.4,Live", "2025-11-19,B,,0.96,Defaulted", "2025-11-20,A,80,0.4,Live"]
    file = saved("\n".join(["Date,Name,Spread,Recovery,Status", *rows]), "names.csv")
    names = [{"name": "A", "spread_bp": 40, "recovery": 0.4}]
    portfolio = {"names": names, "realised_loss": 0.02, "realised_recovery": 0.48}
    run = tranchery("price", saved(request), "--portfolio", file, "--json")
    assert json.loads(run.stdout) == in_library(request | {"portfolio": portfolio})


def test_names_stay_text_in_the_terminal_and_in_csv(saved):
    shown = tranchery("risk", saved(HOSTILE_RISK)).stdout
    assert all(name in shown for name in HOSTILE[:3])
    assert "?]0;title??2J" in shown
    names = records(tranchery("risk", saved(HOSTILE_RISK), "--csv", "--table", "names"))
    assert [row["name"] for row in names[:4]] == [HOSTILE[0], "'=1+1", HOSTILE[2], "?]0;title??2J"]
    assert all(float(row["cs01"]) > 0 for row in names)


def test_calibration_shows_the_fit(saved):
    (row,) = records(tranchery("calibrate", saved(CALIBRATION), "--csv"))
    shown = re.search(r"Best fit: ρ = ([\d.]+) ± ([\d.]+)", tranchery("calibrate", saved(CALIBRATION)).stdout)
    assert float(shown[1]) == pytest.approx(float(row["rho"]), abs=float(shown[2]))
    assert float(row["implied_rho_1"]) == pytest.approx(float(row["rho"]), abs=0.02)


def test_a_narrow_ascii_terminal_loses_no_figure(saved):
    wide = tranchery("price", saved(INDEX)).stdout
    environment = {"COLUMNS": "50", "TTY_COMPATIBLE": "1", "TERM": "xterm"}
    narrow = CliRunner(charset="ascii").invoke(cli, ["price", str(saved(INDEX))], env=environment)
    assert narrow.stdout.count("Tranche") > wide.count("Tranche")
    assert all(figure.replace("±", "+/-") in narrow.stdout for figure in re.findall(r"\d\S* ± \S+", wide))
    assert "0:00:" in narrow.stderr


def test_a_missed_tolerance_prints_the_result_and_exits_with_3(saved):
    run = tranchery("price", saved(costing(1e7)), "--json")
    assert (run.exit_code, json.loads(run.stdout)["converged"]) == (3, False)
    assert "tolerance was missed" in run.stderr


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (PAPER | {"rate": 4.2}, [], "/rate: Input should be less than"),
        ('{\n"rate": 0.04,\n}', [], "line 3, column 1"),
        ('{"rate": 1, "rate": 2}', [], "/rate: The field is given twice"),
        ("[]", [], "JSON object"),
        ("", [], "empty"),
        (PAPER, ["--portfolio", "absent.csv"], "absent.csv: No such file"),
        (PAPER, ["--sheet", "1"], "--portfolio"),
        (PAPER, ["--detach"], "--url"),
        (PAPER, ["--threads", "2", "--url", "ftp://127.0.0.1"], "--threads is for"),
        (PAPER, ["--csv", "--table", "positions"], "this result has tranches"),
        (PAPER, ["--output", "absent/prices.xlsx"], "no folder"),
        (PAPER, ["--output", "prices.doc"], "should end in"),
        (PAPER, ["--json", "--csv"], "not both"),
        (PAPER, ["--url", "ftp://127.0.0.1"], "URL should be"),
    ],
)
def test_bad_input_exits_with_2(saved, content, options, cause):
    run = tranchery("price", saved(content), *options)
    assert (run.exit_code, run.stdout) == (2, "")
    assert cause in re.sub(r"\x1b\[[\d;]*m", "", run.stderr)


def test_a_service_refuses_in_the_same_words(saved, service_url):
    request = saved(PAPER | {"modle": {}})
    assert tranchery("price", request, "--url", service_url).stderr == tranchery("price", request).stderr != ""


def test_what_is_no_service_exits_with_4(saved, service_url):
    assert tranchery("price", saved(PAPER), "--url", f"{service_url}/elsewhere").exit_code == 4


def test_a_jobs_life(saved, service_url):
    def job(*arguments):
        return tranchery("job", *arguments, env={"TRANCHERY_URL": service_url})

    job_id = tranchery("price", saved(ENDLESS), "--url", service_url, "--detach").stdout.strip()
    assert job("show", job_id).exit_code == 6
    assert job_id in job("list").stdout
    assert "is cancelled" in job("cancel", job_id).stdout
    assert job("show", job_id).exit_code == 5
    assert [each["id"] for each in json.loads(job("list", "--limit", 1, "--json").stdout)] == [job_id]
    assert job("show", "unknown").exit_code == 2

    job_id = tranchery("price", saved(INDEX), "--detach", env={"TRANCHERY_URL": service_url}).stdout.strip()
    assert json.loads(job("show", job_id, "--wait", "--json").stdout)["result"] == in_library(INDEX)


def test_ctrl_c_cancels_the_job(saved, api, tmp_path):
    # The bar is drawn once the command knows its job.
    arguments = ("price", saved(ENDLESS), "--url", api.url)
    with Command(tmp_path / "log", *arguments, TTY_COMPATIBLE=1, TERM="xterm", PYTHONUTF8=1) as command:
        eventually(lambda: b"0:00:" in command.log_file.read_bytes(), "the progress bar")
        assert command.stop(signal.SIGINT) == 130
    job_id = re.search(r"Job (\w+) is cancelled", command.log_file.read_text("utf-8"))[1]
    assert api.job(job_id)["status"] == "cancelled"


@pytest.mark.parametrize("command", [(), ("mark",), ("calibrate",), ("serve",), ("job", "show")])
def test_help_shows_no_type_beside_a_flag(command):
    shown = tranchery(*command, "--help").stdout
    assert "--help" in shown
    assert "bool" not in shown.lower()
