"""Checks of requests take turns by what they cost."""

import json
import threading
import time
from functools import partial

import anyio

from app.checks import Checks
from solver.jobs import MARK
from solver.numerics.abandoning import stop_if_abandoned
from worker.examples import MARK as SMALL_MARK
from worker.examples import PAPER

LONG_CURVE = {"tenors": [f"{months}M" for months in range(2, 1002, 2)], "par_rates": [0.03] * 500}


def book(maturities):
    days = (f"{2026 + at // 12}-{1 + at % 12:02}-20" for at in range(maturities))
    return SMALL_MARK | {"rate": LONG_CURVE, "positions": [SMALL_MARK["positions"][0] | {"maturity": d} for d in days]}


def test_a_cheap_check_passes_dear_ones_which_all_end():
    checks, passed, ended = Checks(), threading.Event(), []

    def dear():
        while not passed.wait(0):
            stop_if_abandoned()
        ended.append("dear")

    async def together():
        async with anyio.create_task_group() as group:
            for _ in range(4):
                group.start_soon(checks.run, dear, 100)
            await anyio.wait_all_tasks_blocked()
            with anyio.move_on_after(30):
                await checks.run(partial(ended.append, "cheap"), 100)
            passed.set()

    anyio.run(together)
    assert ended == ["cheap"] + ["dear"] * 4


def test_a_mark_with_many_pillars_and_maturities_is_checked_within_a_second():
    MARK.parse(SMALL_MARK)
    start = time.process_time()
    MARK.parse(book(40))
    assert time.process_time() - start < 1


def test_another_clients_job_is_accepted_while_dear_marks_are_checked(api):
    """Their last maturity is refused, so they make no job."""
    bodies = [book(300) | {"label": str(at)} for at in range(3)]
    for body in bodies:
        body["positions"].append(body["positions"][0] | {"maturity": "2099-12-20"})
        assert len(json.dumps(body)) < 2**16
    api.compute(PAPER)
    posts = [threading.Thread(target=partial(api.http.post, "/v1/marks", json=body)) for body in bodies]
    for post in posts:
        post.start()
    start = time.monotonic()
    api.submit(PAPER)
    assert time.monotonic() - start < 3
    for post in posts:
        post.join()
