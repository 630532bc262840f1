"""A job's life on the page, and taking it away."""

import json
import subprocess

from playwright.sync_api import expect
from typer.testing import CliRunner

from tests.harness import Api, Service, environment
from tests.system.page.driving import HOSTILE, drop, example, field, part, press, set_tolerance, table
from tranchery.cli import cli
from worker.examples import INDEX


def start_an_endless_job(page):
    press(page, "The paper")
    set_tolerance(page, "0", "0.00001%")
    page.get_by_role("button", name="Price", exact=True).dblclick(delay=80)


def kill_workers_until_it_fails(service, api, job_id):
    """A worker that dies between two batches fails nothing."""
    for _ in range(5):
        for worker in service.children("worker"):
            worker.kill()
        spent = api.job(job_id)["cpu_seconds"]
        job = api.job_when(job_id, lambda job, spent=spent: job["error"] or job["cpu_seconds"] > spent + 3, "the loss")
        if job["error"]:
            return


def test_a_double_click_starts_one_job_to_watch_and_cancel(pricer, api):
    sent = []
    pricer.on("request", lambda request: request.url.endswith("/pricings") and sent.append(request))
    start_an_endless_job(pricer)
    try:
        expect(table(pricer, "Prices so far")).to_contain_text("0-3%")
        pricer.route("**/cancel", lambda route: route.abort(), times=1)
        press(pricer, "Cancel")
        expect(pricer.locator("#job-fault")).to_contain_text("The job was not cancelled")
        for _ in range(2):
            pricer.wait_for_event("response", lambda response: "format=report" in response.url)
        expect(pricer.locator("#job-fault")).to_be_visible()
    finally:
        press(pricer, "Cancel")
    expect(pricer.locator("#job-status")).to_have_text("cancelled")
    assert api.job(pricer.url.rpartition("=")[2])["status"] == "cancelled"
    expect(pricer.locator("#job-fault")).to_be_hidden()
    assert len(sent) == 1


def test_the_curl_command_sends_the_same_request(page, api):
    request = INDEX | {"portfolio": {"names": [{"name": name, "spread_bp": 60} for name in [*HOSTILE, "\nREQUEST\n"]]}}
    page.goto(f"{api.url}/#job={api.submit(request)}")
    press(page, "curl")
    command = ["sh", "-c", page.input_value("#curl")]
    reply = subprocess.run(command, env=environment({"NO_PROXY": "127.0.0.1"}), capture_output=True, check=True)
    assert api.ended(json.loads(reply.stdout)["id"])["request"] == request


def test_an_unknown_job_is_said_to_be_so(page, api):
    for address in ("job=<b>unknown", "compare=one,other"):
        page.goto(f"{api.url}/#{address}")
        page.reload()
        expect(page.locator("#trouble")).to_contain_text("no such job")


def test_a_job_that_waits_and_then_fails_on_a_service_with_keys(blank_page, tmp_path):
    page = blank_page
    with Service(
        tmp_path, workers=1, api_keys="desk:open-sesame,other:abracadabra", lease_seconds=1, max_attempts=1
    ) as service:
        page.goto(service.url)
        for key, prompt in (("wrong", "needs an API key"), ("open-sesame", "does not know that key")):
            expect(page.get_by_role("dialog")).to_contain_text(prompt)
            page.get_by_label("Your key").fill(key)
            page.keyboard.press("Enter")

        (worker,) = service.children("worker")
        worker.suspend()
        press(page, "Price tranches")
        start_an_endless_job(page)
        expect(page.locator("#job-stage")).to_have_text("Waiting for a worker")
        worker.resume()
        expect(table(page, "Prices so far")).to_be_visible()

        with Api(service.url, "open-sesame") as api:
            kill_workers_until_it_fails(service, api, page.url.rpartition("=")[2])
        expect(page.locator("#job-status")).to_have_text("failed")
        expect(page.locator("#job").get_by_role("alert")).to_contain_text("worker died")
        expect(table(page, "Past jobs")).to_contain_text("failed")
        expect(table(page, "Past jobs").get_by_role("checkbox", name="Compare")).to_be_disabled()

        page.reload()
        press(page, "curl")
        assert "Bearer $TRANCHERY_API_KEY" in page.input_value("#curl")
        assert "open-sesame" not in page.input_value("#curl") + page.url
        page.keyboard.press("Escape")

        press(page, "Key")
        page.get_by_label("Your key").fill("abracadabra")
        page.keyboard.press("Enter")
        expect(page.locator("#trouble")).to_contain_text("only be opened with the API key that made it")
        expect(page.locator("#jobs")).to_have_text("None yet.")
        press(page, "Price tranches")
        expect(field(page, "Maturity").first).to_have_value("2029-12-20")
        expect(page.locator("#undo")).to_be_disabled()

        drop(page, positions=example("positions"))
        expect(part(page, "positions")).to_be_visible()
        press(page, "Key")
        page.get_by_label("Your key").fill("")
        page.keyboard.press("Enter")
        expect(page.get_by_role("dialog")).to_contain_text("needs an API key")
        expect(page.locator("#file-list > li")).to_have_count(0)

        arguments = ["job", "list", "--url", service.url]
        assert CliRunner().invoke(cli, arguments).exit_code == 4
        assert "failed" in CliRunner().invoke(cli, arguments, env={"TRANCHERY_API_KEY": "open-sesame"}).stdout
