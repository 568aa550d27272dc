"""A made-up ledger with something for every page, and a way to read pages without a browser."""

from html.parser import HTMLParser

from starlette.testclient import TestClient

from projections.console.app import create_app
from tests.projections.compliance.market import open_market

MARKUP = "<script>alert(1)</script><a href='/x'>"
NOTICES = f"""
    id,kind,code,date,shares,revises,reason
    FIRST,public_offering,1002,2021-06-02,50,,
    SECOND,public_offering,1002,2021-06-02,100,FIRST,"{MARKUP}"
    NEXT,public_offering,1003,2021-07-01,7,,
"""
LISTING = f'code,name,market,sector,listed,shares,ffw,unit\n1004,"={MARKUP}",first,3650,2000-01-04,1,1,100'


def furnish(desk):
    """SECOND adds 10,000 yen to 100,000 on 3 June, and 1001 gains 10% that day: 1,000 x 116 / 110."""
    prices = {(f"2021-06-{day:02}", "1001"): 110 for day in range(3, 12)}
    open_market(desk, prices=prices, notices=NOTICES)
    desk.close("2021-06-09")
    return desk


def visitor(desk, **options):
    return TestClient(create_app(desk.db, **options), base_url="http://localhost")


class Document(HTMLParser):
    """A page's elements, as tag and attributes, and its words."""

    def __init__(self, response):
        super().__init__()
        self.elements, self.text = [], ""
        self.feed(response.text)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def values(self, tag, attribute):
        return [found[attribute] for name, found in self.elements if name == tag and attribute in found]
