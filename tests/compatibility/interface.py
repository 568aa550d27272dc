"""What programs rely on, as data. `python -m tests.compatibility.interface` pins what has been added."""

import inspect
import json
import tempfile
from pathlib import Path

import attrs
import click

import ledger
import projections
import scenarios
from tests.harness import Desk
from tests.manual.reference import commands

FILE = Path(__file__).with_name("interface.json")
PINNED = json.loads(FILE.read_text())

# Each is run on the demo.
TABLES = [
    "head",
    "log --last 1",
    "levels topix",
    "levels topix --restated --to 2020-01-07",
    "weights topix 2020-01-07",
    "adjustments topix --to 2020-01-07",
    "upcoming",
    "explain topix 2020-01-07",
    "verify --known-at 6",
    "reconcile topix {folder}/closes.csv",
    "reconcile topix {folder}/weights.csv",
    "live topix {folder}/ticks.jsonl",
    "review jpx-nikkei-400 2027",
    "review jpx-nikkei-400 2027 --fund-size 1000000",
    "review jpx-nikkei-400 2027 --explain 101Z",
    *(
        f"whatif {{folder}}/scenario.toml --index topix --show {table}"
        for table in ("levels", "bmv", "weights", "moves", "trades --fund-size 1000000", "summary")
    ),
    "query --list",
    "query overrides",
    *(f"query {name} --index topix --code 101Z" for name in ("member", "moves", "weight-history")),
    *(
        f"query {name} --index mothers-core"
        for name in (
            "over-limit", "top-ten", "sectors", "ucits", "late-notices", "corrected-prices", "stale-prices",
            "awaiting-actuals", "large-adjustments", "turnover",
        )
    ),
]  # fmt: skip
FILES = {
    "closes.csv": "date,close\n2020-01-07,1000\n",
    "weights.csv": "date,code,weight\n2020-01-07,101Z,0.5\n2020-01-07,103Z,0.5\n",
    "ticks.jsonl": '{"time": "2020-01-07T09:00:00", "code": "101Z", "price": 180}',
    "scenario.toml": '[[shock]]\ncode = "101Z"\nfrom = 2026-11-24\nchange = "-1%"',
}


def python_names():
    """Each name's parameters: `*` marks one with no fixed place, and `=` a default."""
    return {
        f"{package.__name__}.{name}": _parameters(getattr(package, name))
        for package in (ledger, projections, scenarios)
        for name in package.__all__
    }


def _parameters(call):
    if isinstance(call, type) and issubclass(call, Exception) and call is not ledger.BadInput:
        return []
    if isinstance(call, type) and call not in (
        ledger.BadInput,
        ledger.Table,
        projections.Ledger,
        scenarios.Scenario,
    ):
        # A result is read and not made, so its fields are pinned, and more may follow.
        fields = (
            [field.name for field in attrs.fields(call)] if attrs.has(call) else getattr(call, "_fields", ())
        )
        return [f"{name}=" for name in fields if not name.startswith("_")]
    return [
        "*" * (p.kind >= p.VAR_POSITIONAL) + p.name + "=" * (p.default is not p.empty)
        for p in inspect.signature(call).parameters.values()
    ]


def options():
    return {
        context.command_path: [
            name
            for parameter in context.command.params
            for name in (
                [parameter.name.upper()] if isinstance(parameter, click.Argument) else parameter.opts
            )
        ]
        for context in commands()
    }


def columns(demo_db, folder):
    desk = Desk(folder)
    desk.db = demo_db
    for name, text in FILES.items():
        (folder / name).write_text(text)
    found = {}
    for line in TABLES:
        result = desk.run(*(word.format(folder=folder) for word in line.split()), "--format", "csv")
        assert result.exit_code == 0, f"{line}: {result.stderr}"
        found[line] = result.stdout.splitlines()[0].split(",")
    return found | {
        f"SQL view {row['view']}": row["columns"].split(", ") for row in desk.rows("query", "--views")
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        demo = Path(scratch, "demo.db")
        scenarios.demo(demo)
        now = PINNED | {
            "python": python_names(),
            "options": options(),
            "columns": columns(demo, Path(scratch)),
        }
    parts = (
        f'"{part}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(row)}" for key, row in rows.items())
        + "\n}"
        for part, rows in now.items()
    )
    FILE.write_text("{\n" + ",\n".join(parts) + "\n}\n")
