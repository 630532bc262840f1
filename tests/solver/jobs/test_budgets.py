"""The budget bounds a whole mark, however many valuations it has."""

import pytest

import solver
from solver.execution import rounds
from worker.examples import MARK


def mark(maturities, scenarios, **accuracy):
    days = (f"{2026 + at // 96}-{1 + at // 8 % 12:02}-{1 + at % 8:02}" for at in range(maturities))
    return MARK | {
        "positions": [MARK["positions"][0] | {"maturity": day} for day in days],
        "scenarios": [{"label": str(at), "spread_factor": 1 + at / 1000} for at in range(1, scenarios + 1)],
        "accuracy": accuracy,
    }


@pytest.mark.parametrize(
    ("request_", "needed"),
    [(mark(10, 40, budget=1e6), "1.8e+10"), (mark(400, 500), "8.1e+12")],
    ids=["tiny", "default"],
)
def test_a_mark_that_its_budget_cannot_begin_is_refused_with_the_budget_that_it_needs(request_, needed):
    with pytest.raises(solver.RequestError) as caught:
        solver.jobs.MARK.parse(request_)
    (problem,) = caught.value.problems
    assert (problem.pointer, needed in problem.detail) == ("/accuracy/budget", True)
    solver.jobs.MARK.parse(request_ | {"accuracy": {"budget": 1.01 * float(needed)}})


@pytest.mark.slow
def test_a_mark_that_outruns_its_budget_all_the_same_is_stopped(monkeypatch):
    request = mark(6, 0, budget=1, rel=0.05)
    least = solver.mark(request).work
    monkeypatch.setattr(rounds, "ALWAYS_ALLOWED", 0)
    with pytest.raises(solver.RequestError, match="/accuracy/budget: It ran out with 2 valuations still to do"):
        solver.mark(request)
    assert solver.mark(mark(6, 0, budget=2 * least, abs=1e-9, rel=0)).work < 2.2 * least
