from datetime import date
from decimal import Decimal

import pytest

from ledger import BadInput, Refusal
from scenarios import Scenario

TOML = """
title = "Banks"
drop = ["N1"]

[[shock]]
sector = "Banks"
from = 2021-06-07
change = "-10%"

[rules.topix]
excluded_sectors = ["Mining", "Foods"]
"""


def test_toml_and_python_say_the_same():
    shock = {"sector": "Banks", "from": date(2021, 6, 7), "change": "-10%"}
    rules = {"topix": {"excluded_sectors": ("Mining", "Foods")}}
    scenario = Scenario(title="Banks", drop=["N1"], shock=[shock], rules=rules)
    assert Scenario.from_toml(TOML) == scenario
    assert (scenario.title, scenario.size, scenario.swept) == ("Banks", 1, ())


def test_a_list_for_any_field_makes_a_grid_and_a_list_field_takes_a_list_of_lists():
    scenario = Scenario.from_toml(
        TOML.replace('"-10%"', '["-10%", "5%", 0.2]').replace('["N1"]', '[[], ["N1", "N2"]]')
    )
    assert scenario.swept == ("drop", "shock.1.change")
    cases = scenario.cases()
    assert [case.values for case in cases[2:4]] == [("", Decimal("0.2")), ("N1; N2", Decimal("-0.1"))]
    assert [case.changes.shocks[0].factor * 100 for case in cases] == [90, 105, 120] * 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("drop", "dorp", "There is no key 'dorp'. Did you mean 'drop'"),
        ("drop", "self", "There is no key 'self'"),
        ("[[shock]]", "[shock]", "Begin each with [[shock]]"),
        ("sector =", "secter =", "shock 1: There is no setting 'secter'. Did you mean 'sector'"),
        ('sector = "Banks"', 'sector = "Bankz"', "Did you mean"),
        ("from = 2021-06-07", "", "It has no `from`"),
        ('"-10%"', "-10", "Write it as a percentage"),
        ('"-10%"', '"-100%"', "No price can fall"),
        ('"-10%"', "nan", "`change` cannot be"),
        ('"-10%"', "1e999999999999999999999", "scenario"),
        ('"-10%"', "[]", "Give one value"),
        ('"-10%"', "[" * 50 + "]" * 50, "nested too deeply"),
        ('"-10%"', "{a = 1}", "Give one value"),
        ("[rules.topix]", "[rules]", "belongs to an index"),
        ("[rules.topix]", "[[notice]]\nkind = 'split'\nration = 2\n[rules.topix]", "Did you mean 'ratio'"),
        ("[rules.topix]", "[[alter]]\nratio = 2\n[rules.topix]", "alter 1: It has no `id`"),
        ("title =", "title", "This is not TOML"),
    ],
)
def test_a_fault_is_refused_with_its_place_and_remedy(old, new, message):
    with pytest.raises(BadInput) as refusal:
        Scenario.from_toml(TOML.replace(old, new))
    assert message in str(refusal.value)


def test_all_faults_come_at_once():
    with pytest.raises(BadInput) as refusal:
        Scenario(dorp=[], until="soon", notice=[{"kind": "split", "code": "1001", "date": "2021-06-01"}])
    assert refusal.value.count == 3


def test_a_grid_has_a_limit():
    with pytest.raises(BadInput, match="1,000,000 cases"):
        Scenario(shock=[{"code": range(1000, 2000), "from": "2021-06-01", "change": ["1%"] * 1000}])


def test_a_file_comes_before_an_example_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "tax" in Scenario.read("higher-tax").title
    (tmp_path / "higher-tax").write_text('\ufefftitle = "増税"', encoding="utf-8")
    assert Scenario.read("higher-tax").title == "増税"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("higher-tacks", "Did you mean 'higher-tax'"),
        ("mine.toml", "no file"),
        ("sjis.toml", "not UTF-8"),
        (".", "Cannot read"),
    ],
)
def test_a_file_that_cannot_be_read(tmp_path, monkeypatch, name, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sjis.toml").write_bytes('title = "増税"'.encode("cp932"))
    with pytest.raises(Refusal, match=message):
        Scenario.read(name)
