"""Chromium against a real `indexledger serve`."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.projections.compliance.market import THREE, closes
from tests.projections.console.visiting import MARKUP, furnish

pytestmark = pytest.mark.slow

QUIET = (
    "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"
)
PATIENCE_MS = 30_000


@pytest.fixture
def chromium():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium was found on PATH")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=found, args=QUIET.split()) as browser,
    ):
        yield browser


@pytest.fixture
def console(desk):
    command = [sys.executable, "-c", "from ledger.commands.main import main; main()", "serve", "--port", "0"]
    environment = os.environ | {"INDEXLEDGER_DB": str(furnish(desk).db), "INDEXLEDGER_TOKEN": ""}
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as server:
        try:
            said = server.stderr.readline()
            assert "http://127.0.0.1:" in said, said
            yield re.search(r"http://\S+", said)[0]
        finally:
            server.terminate()


def test_from_the_overview_to_a_notice_and_through_a_whatif(chromium, console, desk):
    expect.set_options(timeout=PATIENCE_MS)
    page = chromium.new_page(viewport={"width": 1280, "height": 800})
    page.clock.install()
    errors, requested = [], []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("request", lambda request: requested.append(request.url))

    page.goto(f"{console}?variant=total")
    expect(page.locator(".chart .scatterlayer .trace")).to_have_count(1)
    page.get_by_role("link", name="TOPIX 1,054.55").click()
    # The mark on the chart leads to the day of the adjustment.
    mark = page.locator(".chart .point")
    expect(mark).to_have_count(1)
    mark.hover(force=True)
    expect(page.locator(".hoverlayer")).to_contain_text("public offering")
    mark.click(force=True)
    expect(page.locator("h1")).to_have_text("TOPIX 2021-06-03")
    # The index, two sectors and three stocks.
    expect(page.locator(".treemap .slice")).to_have_count(6)
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280

    heading = page.locator("#weights").get_by_role("link", name="Weight")
    heading.press("Enter")
    expect(page.locator("#weights th[aria-sort=descending]")).to_contain_text("Weight")
    expect(heading).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator("#weights tbody tr").first).to_contain_text("銘柄1003")

    page.locator("#adjustments").get_by_role("link", name="SECOND").click()
    expect(page.locator("h1")).to_have_text("Public offering SECOND")
    expect(page.locator(".facts")).to_contain_text(MARKUP)
    assert "date=2021-06-03&variant=total" in page.url

    page.wait_for_load_state()
    page.keyboard.press("6")
    page.wait_for_url("**/whatif?*")
    page.get_by_role("textbox", name="Scenario").fill('drop = ["FIRST", "SECOND"]')
    page.keyboard.press("Control+Enter")
    # Without the offering, 1001's 6,000 yen count against 100,000.
    expect(page.locator("#outcome .lead")).to_have_text("1,060.00")
    expect(page.locator(".chart .scatterlayer .trace")).to_have_count(3)

    page.goto(f"{console}sql?sql=SELECT * FROM sectors")
    page.keyboard.press("/")
    page.keyboard.insert_text("銀行")
    expect(page.locator("#answer tbody tr")).to_have_text([re.compile("Banks")])

    desk.load(closes(THREE, ["2021-06-14"]))
    page.clock.fast_forward(5_000)
    expect(page.locator("#news")).to_contain_text("since this page was drawn")

    assert errors == []
    assert [url for url in requested if not url.startswith(console)] == []


def test_limits_a_backtest_and_the_audit_on_a_phone(chromium, console):
    expect.set_options(timeout=PATIENCE_MS)
    page = chromium.new_page(viewport={"width": 375, "height": 700})
    errors = []
    page.on("pageerror", lambda error: errors.append(str(error)))

    def fits():
        return page.evaluate("document.documentElement.scrollWidth") <= 375

    for address in "", "day?index=topix", "stock?code=1002", "journal", "whatif", "index?index=topix":
        page.goto(console + address)
        assert fits(), address
    expect(page.locator("#returns tbody tr").first).to_contain_text("+5.46")
    page.locator(".period [name=from]").fill("2021-06-10")
    page.get_by_role("button", name="Go").click()
    expect(page.locator("#levels tbody tr")).to_have_count(2)

    page.get_by_role("link", name="Compliance").click()
    page.get_by_role("link", name="Limits").click()
    page.locator("[name=limits]").fill("[[limit]]\nbanned = [1003]")
    page.get_by_role("button", name="Check").click()
    expect(page.locator("#spells tbody tr")).to_have_text([re.compile("1003.*breach", re.DOTALL)])
    assert fits()

    page.get_by_role("link", name="Backtest").click()
    page.get_by_role("button", name="Run").click()
    # One of three equal weights gains a tenth.
    expect(page.locator("#outcome .lead")).to_have_text("1,033.33")
    expect(page.locator(".chart .scatterlayer .trace")).to_have_count(2)
    assert fits()

    page.get_by_role("link", name="Audit", exact=True).click()
    page.get_by_role("link", name="Verify now").click()
    expect(page.locator(".stats .lead")).to_have_text("Verified")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download").click()
    assert (download.value.suggested_filename, fits(), errors) == ("topix-2021-06-11-audit.zip", True, [])
