"""Large files are read beside the API, and hold up nothing."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil

from tests.harness import eventually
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
