"""Runs the command in the test's own process."""

import csv
import io

from typer.testing import CliRunner

from tranchery.cli import cli

HOSTILE = ["<img src=x onerror=alert(1)>", "=1+1", "[/bold]:smile:", "\x1b]0;title\x07\x9b2J"]


def tranchery(*arguments, **options):
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False, **options)


def records(run):
    assert run.exit_code == 0, run.stderr
    return list(csv.DictReader(io.StringIO(run.stdout)))
