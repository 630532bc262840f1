"""Large files are read beside the API, and hold up nothing."""

import io
import os
import re
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import anyio
import psutil
import pytest

from app import helpers
from tests.harness import eventually
from tranchery_readers.template import workbook_of
from worker.examples import PAPER

NAMES = "Name,Spread (bp)\n" + "".join(f"Name number {number},{50 + number % 100}\n" for number in range(2000))


def test_a_pricing_passes_two_files_that_are_being_read(service, api):
    readers = set()

    def freeze_readers():
        for process in service.descendants():
            with suppress(psutil.Error):
                if "app.uploads" in process.cmdline():
                    process.suspend()
                    readers.add(process)
        return len(readers) == 2

    with ThreadPoolExecutor(2) as clients:
        bodies = NAMES, NAMES + "Last,not a number\n"
        uploads = [clients.submit(api.http.post, "/v1/portfolios/parse", content=body) for body in bodies]
        try:
            eventually(freeze_readers, "both files to be taken up")
            assert api.compute(PAPER)["status"] == "succeeded"
            assert api.http.post("/v1/portfolios/parse", content=NAMES[:200].rpartition("\n")[0]).status_code == 200
            assert not any(upload.done() for upload in uploads)
        finally:
            for reader in readers:
                reader.resume()
    read, refused = (upload.result() for upload in uploads)
    assert len(read.json()["portfolio"]["names"]) == 2000
    assert (refused.status_code, refused.json()["errors"][0]["pointer"].startswith("/rows/2002")) == (422, True)


def test_a_workbook_is_judged_by_what_it_unpacks_to(api):
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook_of({"Names": "Name,Spread\nAlder,55"}))) as small,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as large,
    ):
        rows = (b"<row>" + b"<c><v>1</v></c>" * 490 + b"</row>") * 1000
        for part in small.namelist():
            large.writestr(part, small.read(part).replace(b"</sheetData>", rows + b"</sheetData>"))
    assert len(packed.getvalue()) < 2**15
    for route in "portfolios", "books":
        reply = api.http.post(f"/v1/{route}/parse", content=packed.getvalue())
        assert (reply.status_code, "unpacks to 7 MB" in reply.json()["detail"]) == (422, True)


def test_a_call_that_is_not_quick_is_moved_and_then_stopped_while_other_keys_go_on(monkeypatch):
    monkeypatch.setattr(helpers, "QUICK_SECONDS", 0.05)
    lanes, ended = helpers.Helpers(), []

    async def endless():
        with pytest.raises(helpers.TookTooLong):
            await lanes.run("ann", partial(re.match, r"(a*)*b", "a" * 99), may_be_quick=True, seconds=0.1)
        ended.append("ann")

    async def together():
        async with anyio.create_task_group() as group:
            for _ in range(3):
                group.start_soon(endless)
            await anyio.wait_all_tasks_blocked()
            ended.append(await lanes.run("bob", os.getppid, may_be_quick=True))

    anyio.run(together)
    lanes.close()
    assert ended == [os.getpid(), "ann", "ann", "ann"]
