import pytest


@pytest.fixture
def market(desk):
    """Two made-up stocks, priced on two days."""
    desk.load(
        """
        code,name,market,sector,listed,shares,ffw,unit
        1301,Made-up Foods,first,3050,2010-04-01,100,1,100
        1302,Made-up Bank,first,7050,2010-04-01,100,1,100
        """,
        "date,1301,1302\n2021-06-01,700,100\n2021-06-02,700,100\n",
    )
    return desk
