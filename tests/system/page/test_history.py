"""Past jobs: telling them apart, finding them and keeping them."""

from playwright.sync_api import expect

from tests.system.page.driving import finished, press, table
from worker.examples import MARK, PAPER


def row_of(page, job_id):
    return table(page, "Past jobs").get_by_role("row").filter(has=page.locator(f"#open-{job_id}"))


def test_marks_are_told_apart_found_kept_and_explained(blank_page, api):
    page, day = blank_page, MARK | {"label": "Month end", "valuation_date": "2025-02-28"}
    first = api.compute(day, "mark")
    second = api.compute(day | {"positions": 2 * MARK["positions"]}, "mark")
    other = api.compute(MARK | {"label": "Another day"}, "mark")
    endless = api.submit(PAPER | {"accuracy": {"abs": 0, "rel": 1e-7}})
    try:
        page.goto(api.url)
        expect(row_of(page, endless).locator(".running, .queued")).to_be_visible()
    finally:
        api.http.post(f"/v1/jobs/{endless}/cancel")
    expect(row_of(page, endless)).to_contain_text("cancelled")
    expect(row_of(page, first["id"])).to_contain_text("1 position")
    expect(row_of(page, second["id"])).to_contain_text("2 positions")

    rows = table(page, "Past jobs").locator("tbody tr")
    page.get_by_label("Find by label or file").fill("month END")
    expect(rows).to_have_count(2)
    page.check(f"#keep-{first['id']}")
    page.check(f"#tick-{first['id']}")
    page.get_by_label("Find by label or file").fill("")
    page.check(f"#tick-{other['id']}")
    page.get_by_label("Find by day").fill("28 Feb 2025")
    page.get_by_label("Kept only").check()
    expect(rows).to_have_count(1)
    assert (api.job(first["id"])["kept"], api.job(first["id"])["expires_at"]) == (True, None)

    page.click(f"#open-{first['id']}")
    press(page, "Kept")
    expect(page.locator("#jobs")).to_have_text("No job matches.")
    page.get_by_label("Find by day").fill("")
    page.get_by_label("Kept only").uncheck()

    sent = []
    page.on("request", lambda request: request.url.endswith("/explanations") and sent.append(request))
    page.get_by_role("button", name="Explain", exact=True).dblclick()
    expect(page.locator("#job-title")).to_have_text("Explanation")
    explanation = finished(page, api)
    assert len(sent) == 1
    expect(row_of(page, explanation["id"])).to_contain_text("from 2025-02-28 (Month end) to 2025-03-28 (Another day)")
    expect(page.locator("#job").get_by_role("link").first).to_have_attribute("href", f"#job={first['id']}")
