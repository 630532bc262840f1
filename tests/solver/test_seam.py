"""However a job is played, on threads, from its batches or from its notes, it gives the same bits."""

import signal
import subprocess
import sys
from dataclasses import replace
from functools import partial
from itertools import cycle

import numpy as np
import pytest

import solver
from solver.execution import batches
from solver.execution.cores import available_cores
from solver.execution.journal import Journal
from solver.execution.parts import part_of, side_by_side
from solver.execution.rounds import RoundDriver
from solver.execution.seam import Planner, Round
from solver.jobs import KINDS, PRICING
from solver.mlmc import sums as sums_module
from solver.mlmc.sums import Sums, from_bytes, stored_size, to_bytes
from tests.cases import costing
from worker.examples import EXAMPLES, PAPER

REQUESTS = {name: list(examples.values())[-1] for name, examples in EXAMPLES.items()}


@pytest.fixture(params=["as they are", "rounded, in many waves"])
def sums(request, monkeypatch):
    """The second treats small sums as huge ones are treated."""
    if request.param != "as they are":
        monkeypatch.setattr(sums_module, "_MOST_WHOLE_ROWS", 0)
        monkeypatch.setattr(batches, "_WAVE_BYTES", 50_000)


def as_a_queue_would(kind, request, planners, stored=None):
    stored = {} if stored is None else stored
    for planner in planners:
        journal = Journal(stored)
        step = planner.advance(journal)
        if not isinstance(step, Round):
            return step
        stored |= journal.written
        for batch in journal.replaced:
            stored.pop(batch, None)
        assert not any("[[" in name for name in stored)  # no batch of sums outlives its round
        stored |= {batch: kind.run(request, batch) for batch in reversed(step.batches)}
    raise AssertionError


@pytest.mark.usefixtures("sums")
@pytest.mark.parametrize("name", KINDS)
@pytest.mark.slow
def test_notes_stand_in_for_batches_whoever_plans(name):
    kind = KINDS[name]
    request = kind.parse(REQUESTS[name])
    expected = kind.compute(request, threads=1)
    assert as_a_queue_would(kind, request, iter(lambda: Planner(kind, request), None)) == expected
    first, second = Planner(kind, request), Planner(kind, request)
    assert as_a_queue_would(kind, request, cycle([first, second, second, second, first])) == expected
    assert kind.compute(request, threads=3) == expected


def in_parts(request):
    def part(number, _):
        return [(yield from PRICING.script(PRICING.parse(costing(number * 3e7))))]

    parts = {str(number): partial(part, number) for number in (3, 1, 2, 5, 4)}
    return side_by_side("prices", RoundDriver(1), parts, [], list[solver.PricingResult], 2)


@pytest.mark.slow
def test_parts_run_side_by_side_and_leave_one_running_total():
    kind = replace(PRICING, script=in_parts, run=lambda request, batch: PRICING.run(request, part_of(batch)[1]))
    request, stored, seen = PRICING.parse(costing(1)), {}, []
    expected = kind.compute(request, seen.append)
    assert expected[-1] == solver.price(costing(1.2e8))
    assert [each.fraction for each in seen] == sorted(each.fraction for each in seen)
    assert {part_of(batch)[0] for batch in kind.plan(request, {}).batches} == {"3", "1"}
    assert as_a_queue_would(kind, request, iter(lambda: Planner(kind, request), None), stored) == expected
    assert {part_of(name)[0] for name in stored} == {"total prices", "4"}
    for turns in 1, 3, 7:
        first, second = Planner(kind, request), Planner(kind, request)
        assert as_a_queue_would(kind, request, cycle([first, *[second] * turns])) == expected


def test_a_caller_who_keeps_every_batch_needs_no_notes():
    kind, finished = KINDS["pricing"], {}
    request = kind.parse(costing(3e8))
    while isinstance(step := kind.plan(request, finished), Round):
        finished |= {batch: kind.run(request, batch) for batch in step.batches}
    assert step == solver.price(request, threads=2)


def test_large_sums_keep_their_means_and_nearly_their_spread():
    generator = np.random.default_rng(0)
    details = (1e3 + generator.normal(size=(3000, 32))) * np.logspace(-200, 200, 3000)[:, None]
    details[:2] = [[0], [0.1]]
    before = Sums.of(generator.normal(size=(2, 64)), details)
    stored = to_bytes([before])
    (after,) = from_bytes(stored)
    assert len(stored) == stored_size(before) < details.nbytes / 3
    assert (after.targets == before.targets).all()
    assert (after.details[:2] == details[:2]).all()
    np.testing.assert_allclose(after.details.mean(axis=1), details.mean(axis=1), rtol=1e-15)
    np.testing.assert_allclose(
        (after.details[2:] / details[2:, :1]).std(1), (details[2:] / details[2:, :1]).std(1), 1e-4
    )


@pytest.mark.parametrize("threads", [0, -1, 1.5, "2"])
def test_a_count_of_threads_that_is_none(threads):
    with pytest.raises(ValueError, match="threads should be a whole number"):
        solver.price(PAPER, threads=threads)


INTERRUPTED = """
import solver
from solver.execution import batches
from tests.cases import ENDLESS
from solver.engine.simulation import Simulation

Simulation.pilot_points = (2**20,) * 3  # with no cutting, the first batches take minutes
batches._LARGEST_BATCH, batches._BATCHES_A_ROUND = 1e20, 2
solver.price(ENDLESS | {"accuracy": {"budget": 1e15}}, lambda _: print(flush=True), threads=2)
"""


@pytest.mark.slow
def test_ctrl_c_waits_for_no_batch():
    with subprocess.Popen([sys.executable, "-c", INTERRUPTED], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        try:
            run.stdout.readline()
            run.send_signal(signal.SIGINT)
            assert run.communicate(timeout=60)[1].endswith(b"KeyboardInterrupt\n")
        finally:
            run.kill()


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "20000000 100000"}, 64),
        ("0::/pod/box", {"pod/cpu.max": "300000 100000", "pod/box/cpu.max": "800000 100000"}, 3),
        ("4:cpu,cpuacct:/docker/1f", {"cpu/cpu.cfs_quota_us": "5000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ("1:cpu:/\n0::/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
        ("", {}, 64),
    ],
)
def test_a_containers_quota_bounds_the_cores(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    for name, text in ({"proc/self/cgroup": groups} | {f"sys/fs/cgroup/{name}": files[name] for name in files}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert available_cores(tmp_path) == cores
