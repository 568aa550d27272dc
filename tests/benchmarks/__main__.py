"""The benchmark: `python -m tests.benchmarks`. It prints the table of docs/performance.md."""

import argparse
import compileall
import csv
import json
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from tests.benchmarks.stopwatch import Stopwatch

HERE = Path(__file__).parent
LEDGER = Path(sys.executable).with_name("indexledger")
BASELINE = "B, the pandas script"

# The most that each job may take, in B.
TARGETS = {
    "one-index": {"`import`": 2, "`verify`": 0.6, "`verify --journal-only`": 0.6, "`weights`": 0.25},
    "whole-market": {
        "`import`": 2.5,
        "first `close`": 3,
        "`verify --resume`, one day later": 0.4,
        "`verify`": 2,
        "`verify --journal-only`": 2,
        **{
            f"`{job}{when}`": 0.08 if job == "levels" else 0.13
            for job in ("levels", "weights", "explain")
            for when in ("", " --known-at")
        },
        "one more day": 0.4,
        "what-if, last year": 0.6,
        "slowest named query": 0.6,
        "`backtest`, quarterly top 500": 2,
    },
}
QUERIES = {
    "member": "--code 1301",
    "weight-history": "--code {member}",
    "over-limit": "--limit 1%",
    "stale-prices": "--days 2",
    "large-adjustments": "--bp 5",
}
SCENARIO = """
title = "A large offering, and a bad day for banks"
notice = [{{ kind = "public_offering", code = "{member}", date = {year_back}, shares = 100_000_000 }}]
shock = [{{ sector = "Banks", from = {year_back}, change = "-10%" }}]
"""
RULEBOOK = """
name = "top-500"
parent = "topix"
selection = { rank_by = "float_value", count = 500, buffer = 550, months = [3, 6, 9, 12] }
"""


def start(watch, facts, *, all_indices):
    """A new ledger with its files and launches, and no closed day."""
    for old in watch.folder.glob("bench.db*"):
        old.unlink()
    watch.run(sys.executable, HERE / "baseline.py", "prices.csv", job=BASELINE)
    watch.run(LEDGER, "init")
    watch.run(LEDGER, "import", "securities.csv", "prices.csv", "notices.csv", job="`import`")
    first = "--on", facts["first"], "--level", 1000
    watch.run(LEDGER, "launch", "topix", *first)
    if all_indices:
        watch.run(LEDGER, "launch", "topix-ex-financials", *first)
        watch.run(LEDGER, "launch", "ex-tse-first-section")
        for index in "jpx-nikkei-400", "mothers-core":
            watch.run(LEDGER, "launch", index, *first, "--members", f"{index}.csv")


def close_and_verify(watch, which=""):
    watch.run(LEDGER, "close", "--accept", "made-up prices", job=f"first `close`{which}")
    watch.run(LEDGER, "verify", job=f"`verify`{which}")


def build(watch, facts, *, all_indices):
    start(watch, facts, all_indices=all_indices)
    close_and_verify(watch)
    watch.run(LEDGER, "verify", "--journal-only", job="`verify --journal-only`")
    watch.run(LEDGER, "weights", "topix", facts["busiest"], job="`weights`")


def one_more_day(watch):
    _, importing, one = watch.measure(LEDGER, "import", "next-day.csv")
    _, closing, other = watch.measure(LEDGER, "close", "--accept", "made-up prices")
    watch.add("one more day", importing + closing, max(one, other))


def one_index(watch, facts, notes):
    build(watch, facts, all_indices=False)
    if not find_spec("beacon"):
        notes["peer"] = "py-beacon is not installed; add the `bench` extra."
        return
    peer = json.loads(watch.run(sys.executable, HERE / "peer.py", ".", job="py-beacon, whole process"))
    watch.add("py-beacon, data in memory", peer["seconds"], watch.megabytes("py-beacon, whole process"))
    ours = {row["date"]: float(row["level"]) for row in table(watch, "levels", "topix")}
    gaps = [abs(ours[day] - level) for day, level in peer["levels"].items()]
    notes["peer"] = f"Our levels and py-beacon's differ by at most {max(gaps):.4f}."
    for job in "`verify`", "`verify --journal-only`":
        whole, alone = (
            watch.seconds(f"py-beacon, {part}") / watch.seconds(job)
            for part in ("whole process", "data in memory")
        )
        notes[job] = (
            f"{job} is {whole:.1f} times as fast as its process, and {alone:.1f} times its calculation."
        )


def whole_market(watch, facts, notes):
    build(watch, facts, all_indices=True)
    stored, given = (
        sum(f.stat().st_size for f in watch.folder.glob(name)) for name in ("bench.db*", "prices.csv")
    )
    notes["size"] = (
        f"Journal and views take {stored / 1e6:,.0f} MB; the price CSV alone, {given / 1e6:,.0f} MB."
    )
    day, closes = facts["busiest"], table(watch, "log", "--kind", "close")
    # Just before that day's close, when it and all later days were provisional.
    known_at = "--known-at", next(int(row["position"]) for row in closes if row["date"] == day) - 1
    watch.run(LEDGER, "levels", "topix", job="`levels`")
    watch.run(LEDGER, "explain", "topix", day, job="`explain`")
    for job, *arguments in ("levels",), ("weights", day), ("explain", day):
        watch.run(LEDGER, job, "topix", *arguments, *known_at, job=f"`{job} --known-at`")

    member = (watch.folder / "jpx-nikkei-400.csv").read_text().split()[1]
    (watch.folder / "scenario.toml").write_text(SCENARIO.format(member=member, **facts))
    watch.run(LEDGER, "whatif", "scenario.toml", "--index", "topix", job="what-if, last year")
    (watch.folder / "rulebook.toml").write_text(RULEBOOK)
    watch.run(LEDGER, "backtest", "rulebook.toml", job="`backtest`, quarterly top 500")
    queries = {}
    for row in table(watch, "query", "--list"):
        index = ["--index", "topix"] * ("--index" in row["parameters"])
        options = QUERIES.get(row["query"], "").format(member=member).split()
        queries[row["query"]] = watch.measure(LEDGER, "query", row["query"], *index, *options)[1:]
    slowest = max(queries, key=queries.get)
    watch.add("slowest named query", queries[slowest][0], max(megabytes for _, megabytes in queries.values()))
    notes["query"] = f"The slowest of the {len(queries)} named queries is `{slowest}`."

    watch.run(LEDGER, "live", "topix", "ticks.jsonl", job="`live`")
    notes["live"] = (
        f"`live` takes {facts['ticks'] / watch.seconds('`live`'):,.0f} ticks a second, start-up included."
    )
    (watch.folder / "auditor").unlink(missing_ok=True)
    watch.run(LEDGER, "verify", "--resume", "auditor")
    one_more_day(watch)
    watch.run(LEDGER, "verify", "--resume", "auditor", job="`verify --resume`, one day later")
    watch.run(LEDGER, "import", "financials.csv", "review-facts.csv")
    watch.run(LEDGER, "review", "jpx-nikkei-400", int(facts["last"][:4]) - 1, job="`review`")
    watch.run(LEDGER, "--help", job="`--help`")


def families(watch, facts, notes):
    """The whole market, without and with TOPIX's 58 families."""
    (watch.folder / "banks.toml").write_text('name = "banks"\nparent = "topix"\nsectors = ["Banks"]\n')
    start(watch, facts, all_indices=True)
    close_and_verify(watch)
    watch.run(LEDGER, "import", "sizes.csv", "--kind", "sizes")
    year_back = "--on", facts["year_back"]
    watch.run(LEDGER, "launch", "banks.toml", *year_back, job="`launch` of one")
    watch.run(LEDGER, "launch", "families", *year_back, job="`launch` of the 58")
    start(watch, facts, all_indices=True)
    watch.run(LEDGER, "import", "sizes.csv", "--kind", "sizes")
    watch.run(LEDGER, "launch", "families")
    close_and_verify(watch, " with the 58")
    for job, alone in (
        ("`launch` of the 58", "`launch` of one"),
        ("first `close` with the 58", "first `close`"),
        ("`verify` with the 58", "`verify`"),
    ):
        notes[job] = f"{job} takes {watch.seconds(job) / watch.seconds(alone):.2f} times as long as {alone}."


def scaled(watch, facts, notes):
    build(watch, facts, all_indices=True)
    one_more_day(watch)


def file_to_a_stock(watch, facts, notes):
    for source, job in ("prices.csv", "`import`, one table"), ("yahoo", "`import`, a file to a stock"):
        for old in watch.folder.glob("bench.db*"):
            old.unlink()
        watch.run(LEDGER, "init")
        watch.run(LEDGER, "import", source, job=job)
    watch.run(sys.executable, HERE / "baseline.py", "plain.csv", job=BASELINE)
    ratio = watch.seconds("`import`, a file to a stock") / watch.seconds("`import`, one table")
    notes["files"] = f"{facts['files']:,} files take {ratio:.2f} times as long as one table with their rows."


def table(watch, *arguments):
    return list(csv.DictReader(watch.run(LEDGER, *arguments, "--format", "csv").splitlines()))


def report(name, watch):
    for job in watch.samples:
        seconds, target = watch.seconds(job), TARGETS.get(name, {}).get(job)
        ratio = seconds / watch.seconds(BASELINE)
        verdict = f"{target}, {'met' if ratio <= target else '**missed**'}" if target else ""
        print(f"| {name} | {job} | {seconds:.2f} | {ratio:.2f} | {verdict} | {watch.megabytes(job):,.0f} |")


WORKLOADS = {
    "one-index": one_index,
    "whole-market": whole_market,
    "yahoo": file_to_a_stock,
    "families": families,
    "wide": scaled,
    "tenfold": scaled,
}


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument("--workload", action="append", choices=WORKLOADS, help="default: the first four")
    parser.add_argument("--rounds", type=int, default=3, help="each figure is the median of so many")
    options = parser.parse_args()
    # An installed package has its bytecode; a checkout may not.
    for package in "ledger", "projections", "scenarios":
        compileall.compile_dir(HERE.parents[1] / package, quiet=1)
    print("| workload | job | seconds | in B | target in B | peak MB |\n|---|---|--:|--:|---|--:|")
    notes, watches = {}, {}
    for name in options.workload or list(WORKLOADS)[:4]:
        with tempfile.TemporaryDirectory() as folder:
            watch = watches[name] = Stopwatch(Path(folder))
            facts = json.loads(subprocess.check_output([sys.executable, HERE / "workloads.py", name, folder]))
            for _ in range(options.rounds):
                WORKLOADS[name](watch, facts, notes)
            report(name, watch)
    if {"whole-market", "tenfold"} <= watches.keys():
        for job in BASELINE, "`import`", "first `close`", "`verify`":
            times = watches["tenfold"].seconds(job) / watches["whole-market"].seconds(job)
            notes[job, "tenfold"] = f"With ten times the work, {job} takes {times:.1f} times as long."
    print("", *notes.values(), sep="\n")


if __name__ == "__main__":
    main()
