"""The store's rules, one operation at a time, on a real server."""

import json
from dataclasses import replace

import pytest

from tests.harness import eventually
from worker.record import NewerFormat
from worker.store import BacklogFull, Holder, KeyReused, StoreFull, Terms, job_of, queue_of

TERMS = Terms(max_backlog=100, retention_seconds=600, max_attempts=3)
ONE, TWO = Holder("v1", "host", 1, lease_seconds=600), Holder("v1", "host", 2, lease_seconds=600)
DYING = Holder("v1", "host", 3, lease_seconds=0)
UPGRADED = Holder("v2", "host", 4, lease_seconds=600)
RESULT = ("result", '{"price":0.12345678901234568}', '{"fraction":1.0}')


def submit(store, owner="ann", digest="d", key=None, terms=TERMS):
    return store.submit(owner, "pricing", "{}", digest, key, terms).id


def start(store, messages, batches, holder=ONE, terms=TERMS):
    """A job whose first round is planned, and the turn that holds its first batch."""
    job_id = submit(store, terms=terms)
    turn = messages.pop()
    step, _ = store.begin_turn(turn, holder)
    store.commit(turn, holder, step, ("round", json.dumps(batches), '{"fraction":0.2}', 0.6), 0, go_on=True)
    return job_id, turn


def commit(store, turn, batch, holder=ONE, sums=b"sums", go_on=True):
    return store.commit(turn, holder, f"batch {batch}", ("sums", sums), 0.25, go_on).step


def age(redis, build, *turns):
    for turn in turns:
        redis.zincrby(f"tranchery:waiting:{build}", -60_000, turn)


def test_a_job_runs_through_its_steps_and_leaves_only_its_record(store, messages, redis):
    job_id, turn = start(store, messages, ["a", "b"])
    assert commit(store, turn, "a", sums=b"\x00\xff") == "batch b"
    assert store.job("ann", job_id).progress["fraction"] == pytest.approx(0.4)
    assert commit(store, turn, "b") == "plan 1"
    assert dict(store.finished_batches(job_id)) == {"a": b"\x00\xff", "b": b"sums"}
    assert store.commit(turn, ONE, "plan 1", RESULT, 0, go_on=True).step is None

    job = store.job("ann", job_id)
    assert (job.status, job.result_json, job.cpu_seconds) == ("succeeded", RESULT[1], 0.5)
    assert redis.keys(f"*{job_id}*") == [f"tranchery:job:{job_id}".encode()]
    assert not redis.exists("tranchery:leases", "tranchery:waiting:v1")


def test_sums_are_read_whole_however_many_there_are(store, messages):
    batches = [str(number) for number in range(100)]
    job_id, turn = start(store, messages, batches)
    for batch in batches:
        commit(store, turn, batch, sums=batch.encode())
    finished = store.finished_batches(job_id)
    assert [finished[batch].decode() for batch in batches] == batches
    assert "100" not in finished


def test_a_repeated_commit_counts_once_and_claims_the_same_step(store, messages):
    job_id, turn = start(store, messages, ["a", "b", "c"])
    assert commit(store, turn, "a", sums=b"first") == commit(store, turn, "a", sums=b"second") == "batch b"
    assert store.finished_batches(job_id)["a"] == b"first"
    assert store.job("ann", job_id).cpu_seconds == 0.25


def test_a_repeated_message_claims_no_second_step(store, messages):
    _, turn = start(store, messages, ["a", "b"])
    assert store.begin_turn(turn, TWO)[0] == "batch a"
    commit(store, turn, "a", go_on=False)
    assert store.begin_turn(turn, TWO) is None


def test_a_job_has_one_turn_for_each_worker_however_many_batches(store, messages):
    store.heartbeat(ONE)
    store.heartbeat(TWO)
    store.heartbeat(UPGRADED)
    start(store, messages, list("abcdefgh"))
    assert len(messages) == 1  # beside the turn that planned


def test_an_ended_lease_gives_its_batch_to_another_and_the_first_commit_wins(store, messages):
    job_id, lost = start(store, messages, ["a", "b"], DYING)
    store.reconcile("v1")
    turn = messages.pop()
    assert store.begin_turn(turn, TWO)[0] == "batch a"
    assert commit(store, lost, "a", DYING, b"late") is None
    assert commit(store, turn, "a", TWO, b"later") == "batch b"
    assert store.finished_batches(job_id)["a"] == b"late"


def test_a_heartbeat_keeps_a_lease(store, messages):
    _, turn = start(store, messages, ["a"], DYING)
    store.heartbeat(replace(DYING, lease_seconds=600), [turn])
    store.reconcile("v1")
    assert not messages


def test_a_step_that_keeps_killing_its_worker_fails_the_job(store, messages):
    job_id, _ = start(store, messages, ["a", "b"], DYING)
    for _ in range(TERMS.max_attempts - 1):
        store.reconcile("v1")
        assert store.begin_turn(messages.pop(), DYING)[0] == "batch a"
    store.reconcile("v1")
    job = store.job("ann", job_id)
    assert (job.status, job.error["code"]) == ("failed", "worker_lost")
    assert "batch a" not in job.error["message"]  # a batch's name is JSON, which is for the log
    assert not messages


def test_only_turns_that_the_queue_has_passed_are_sent_again(store, messages, redis):
    for _ in range(3):
        submit(store)
    lost, taken, waiting = (messages.popleft() for _ in range(3))
    redis.lpush(queue_of("any"), "the message of the waiting turn")
    age(redis, "any", lost, lost, taken, waiting)

    store.reconcile("v1")
    assert not messages  # a long wait alone proves nothing
    store.begin_turn(taken, ONE)
    store.reconcile("v1")
    assert [job_of(turn) for turn in messages] == [job_of(lost)]
    assert store.begin_turn(lost, ONE) is None

    redis.delete(queue_of("any"))
    store.reconcile("v1")
    assert [job_of(turn) for turn in messages] == [job_of(lost), job_of(waiting)]


def test_a_job_stays_with_its_build_while_that_has_a_worker(store, messages):
    store.heartbeat(ONE)
    job_id, turn = start(store, messages, ["a", "b"])
    commit(store, turn, "a", go_on=False)
    store.reconcile("v2")
    assert store.begin_turn(messages[-1], UPGRADED) is None
    assert "a" in store.finished_batches(job_id)

    store.sign_off(ONE)
    store.reconcile("v2")
    assert store.begin_turn(messages[-1], UPGRADED)[0] == "plan 0"
    store.commit(messages[-1], UPGRADED, "plan 0", ("round", '["a", "b"]', '{"fraction":0}', 1), 0, go_on=True)
    commit(store, turn, "b", ONE)
    finished = store.finished_batches(job_id)
    assert "a" not in finished
    assert "b" not in finished


def test_cancelling_is_final_and_frees_the_backlog(store, messages, redis):
    terms = replace(TERMS, max_backlog=1)
    job_id, turn = start(store, messages, ["a", "b"], terms=terms)
    with pytest.raises(BacklogFull):
        submit(store, terms=terms)
    submit(store, owner="bob", terms=terms)

    store.cancel(job_id)
    store.cancel(job_id)
    assert commit(store, turn, "a") is None
    assert store.job("ann", job_id).status == "cancelled"
    assert len(redis.keys(f"*{job_id}*")) == 1
    submit(store, terms=terms)
    assert store.statistics().unfinished_jobs == 2


def test_an_idempotency_key_belongs_to_one_owner_and_one_request(store, messages):
    first = submit(store, key="k")
    assert submit(store, key="k", terms=replace(TERMS, max_backlog=1)) == first
    assert len(messages) == 1
    assert submit(store, owner="bob", key="k") != first
    with pytest.raises(KeyReused):
        submit(store, digest="other", key="k")


def test_only_finished_jobs_expire_and_they_leave_nothing(store, redis):
    terms = replace(TERMS, retention_seconds=0.01)
    unfinished, finished = submit(store, terms=terms), submit(store, key="k", terms=terms)
    store.cancel(finished)
    eventually(lambda: store.reconcile("v1") or not redis.exists("tranchery:expiring"), "the job to expire")
    eventually(lambda: store.job("ann", finished) is None, "its record to go")
    assert [job.id for _, job in store.jobs("ann")] == [unfinished]
    assert redis.zcard("tranchery:jobs:ann") == 1
    assert not redis.keys("tranchery:idempotency:*")


def test_new_jobs_are_refused_while_accepted_ones_still_have_room(store, redis):
    redis.config_set("maxmemory", int(store.statistics().used_bytes * 1.1))
    try:
        with pytest.raises(StoreFull):
            submit(store)
    finally:
        redis.config_set("maxmemory", 0)
    assert list(store.jobs("ann")) == []


@pytest.mark.parametrize(("size", "limit", "following"), [(2**21, 1, "batch b"), (2**21, 0, None), (100, 1, None)])
def test_only_a_wide_job_on_a_full_server_keeps_its_worker(store, messages, redis, size, limit, following):
    _, turn = start(store, messages, ["a", "b"])
    redis.config_set("maxmemory", limit)
    try:
        assert commit(store, turn, "a", sums=bytes(size), go_on=False) == following
        assert store.commit(turn, ONE, "batch b", ("sums", b"b"), 0, go_on=False, stop=True).step is None
    finally:
        redis.config_set("maxmemory", 0)


def test_notes_replace_batches_in_one_write_that_counts_once(store, messages):
    job_id, turn = start(store, messages, ["a"])
    commit(store, turn, "a")
    planned = ("round", '["b"]', '{"fraction":0.6}', 0.9, '["a"]', "note", b"\x00total")
    assert [store.commit(turn, ONE, "plan 1", planned, 0, go_on=True).counted for _ in range(2)] == [True, False]
    assert dict(store.finished_batches(job_id)) == {"note": b"\x00total"}


def test_a_long_list_comes_newest_first(store):
    submitted = [submit(store, terms=replace(TERMS, max_backlog=1000)) for _ in range(250)]
    assert [job.id for _, job in store.jobs("ann")] == submitted[::-1]


def test_a_record_of_format_1_stays_readable(store, redis):
    """As the first release wrote it. Add a test for a new format; never edit this one."""
    job_id = "0123456789abcdef0123456789abcdef"
    fields = {"format": 1, "id": job_id, "owner": "ann", "kind": "pricing", "status": "succeeded", "cpu_us": 1500}
    fields |= {"created_ms": 1_750_000_000_000, "started_ms": 1_750_000_000_010, "finished_ms": 1_750_000_000_250}
    fields |= {"request": '{"since":"removed"}', "result": '{"few":"fields"}', "progress": '{"fraction":1.0}'}
    redis.hset(f"tranchery:job:{job_id}", mapping=fields)

    job = store.job("ann", job_id)
    assert (job.request_json, job.result_json) == (fields["request"], fields["result"])
    assert job.finished_at.isoformat() == "2025-06-15T15:06:40.250000+00:00"

    redis.hset(f"tranchery:job:{job_id}", "format", 99)
    with pytest.raises(NewerFormat):
        store.job("ann", job_id)
