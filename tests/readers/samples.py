"""Helpers for tests that read a file given as text."""

from pathlib import Path

import pytest

from solver.schema import RequestError

DAY = "2022-12-05"
EXAMPLES = Path(__file__).parents[2] / "examples"


def field(reader, text, **options):
    return reader(text.encode(), **options).as_field()


def notes(reader, text, **options):
    return " ".join(reader(text.encode(), **options).notes)


def refusal(reader, text, **options):
    """The first fault."""
    with pytest.raises(RequestError) as caught:
        reader(text.encode(), **options)
    return caught.value.problems[0]


def asked(reader, text, **options):
    """The option that a refusal names, in its text too, and the choices that it offers."""
    problem = refusal(reader, text, **options)
    assert f"`{problem.option}`" in problem.detail
    return problem.option, list(problem.choices or ())


def held(found):
    """Each position's tranche or name, maturity, side, notional and coupon."""
    return [
        (x.name or f"{100 * x.attach:g}-{100 * x.detach:g}", str(x.maturity), x.side, x.notional, x.coupon_bp)
        for x in found.positions
    ]
