"""What release e8489de answered for each file that its tests read. Inference still does, and so does its layout."""

import gzip
import json
from pathlib import Path

import pytest

from solver.schema import RequestError
from tranchery_readers.tables import OPTIONS, read_part

with gzip.open(Path(__file__).with_name("answers-e8489de.jsonl.gz"), "rt") as lines:
    CASES = [json.loads(line) for line in lines]


def read(case, **options):
    part = case["part"]
    return read_part(part, case["file"].encode("latin-1"), OPTIONS[part](**options), one_pool=True)[0]


def corrected(case):
    """The released answer, but for its misreads."""
    answer, file = case["answer"], case["file"]
    if "Main" in answer.get("pool", "") and "ref_spread_bp" in str(answer.get("quotes")):
        # A reference spread is quoted at the index's coupon, and was taken as a par spread.
        return answer | {"index": [{"coupon_bp": 100} | quote for quote in answer["index"]]}
    if "EDD" in file and "date" in answer:
        # The day of one name's default was taken as the file's.
        return {field: value for field, value in answer.items() if field != "date"}
    if "10,000M" in file:
        return {"refused": ["/notional_unit", "notional_unit"]}  # it was refused with no way on
    return answer


@pytest.mark.parametrize("part", sorted({case["part"] for case in CASES}))
def test_the_released_answers_hold_by_inference_and_by_the_saved_layout(part):
    for case in (case for case in CASES if case["part"] == part):
        try:
            found = read(case, **case["options"])
        except RequestError as error:
            assert {"refused": [error.problems[0].pointer, error.problems[0].option]} == corrected(case), case
            continue
        answer = found.model_dump(mode="json", exclude_unset=True, exclude={"notes", "columns", "layout", "unread"})
        assert answer == corrected(case), case
        if found.layout:
            days = {name: day for name, day in case["options"].items() if name in ("date", "valuation_date")}
            assert read(case, layout=json.dumps(found.layout, sort_keys=True), **days) == found, case
