import shutil
from datetime import date

import pytest
from playwright.sync_api import sync_playwright

from scenarios import Scenario, whatif
from tests.projections.small_market import TOPIX, build, listing

pytestmark = pytest.mark.slow

MARKUP = "</script><b id=bold>&"


def test_the_report_draws_offline_and_keeps_text_as_text(desk, tmp_path):
    build(desk, listings=[listing("2001", "2000-01-04", name=MARKUP)], moves={"2001": {"2021-06-01": 1000}})
    shock = {"sector": "Banks", "from": date(2021, 8, 2), "change": "-10%"}
    report = tmp_path / "report.html"
    table = whatif(
        desk.db, Scenario(title=MARKUP, shock=[shock]), TOPIX, html=report, show="levels", fund_size=10**9
    )
    assert MARKUP not in report.read_text(encoding="utf-8")

    chromium = shutil.which("chromium") or pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        page, noise = playwright.chromium.launch(executable_path=chromium).new_page(offline=True), []
        for event in "console", "pageerror", "request":
            page.on(event, lambda heard: noise.append(getattr(heard, "url", heard)))
        page.goto(report.as_uri())
        page.wait_for_selector("#chart3 .bars")
        assert page.inner_text("h1") == MARKUP
        assert MARKUP in page.text_content("#chart3")
        assert page.inner_text("dd").startswith(str(table[-1].scenario_level))
        assert page.evaluate("chart0.data[1].y.at(-1)") == float(table[-1].scenario_level)
        assert noise == [report.as_uri()]
