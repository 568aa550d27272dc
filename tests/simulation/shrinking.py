"""Cuts a failing crowded history down to the commands and notices that its fault needs.

python -m tests.simulation.shrinking SEED
"""

import sys

from tests.simulation.crowded_histories import crowded_history
from tests.simulation.histories import Close, Import
from tests.simulation.quick_runs import asked_at, try_commands


def _may_go(row):
    # Without these, the stocks that name each other would make a history that cannot be.
    return "id" in row and row["kind"] not in ("listing", "delisting")


def _parts(commands):
    """What can be left out: a command by its place, a notice by its id."""
    for at, command in enumerate(commands):
        if isinstance(command, Import) and at and "kind" not in command.rows[0]:
            yield at
        elif isinstance(command, Import):
            yield from (row["id"] for row in command.rows if _may_go(row))
        elif not isinstance(command, Close) and at > 1:
            yield at


def _without(commands, parts):
    gone = set(parts)
    for at, command in enumerate(commands):
        if isinstance(command, Import):
            for row in command.rows:
                gone |= {row["id"]} if row.get("revises") in gone else set()
            command = Import([row for row in command.rows if row.get("id") not in gone])
        if at not in gone and command != Import([]):
            yield command


def shrink(seed):
    return shrunk(crowded_history(seed)[0], lambda commands: try_commands(commands, asked_at(seed)))


def shrunk(commands, attempt):
    """The smallest history that was found to fail, and its faults."""
    faults, parts, gone = attempt(commands).faults, list(_parts(commands)), []

    def sort(found):
        return [fault[1] if fault[1] in ("upcoming", "raised") else "figures" for fault in found[:1]]

    def leave_out(some):
        nonlocal faults
        found = attempt(list(_without(commands, gone + some))).faults
        if found and sort(found) == sort(faults):
            faults = found
            gone.extend(some)
        elif len(some) > 1:
            leave_out(some[: len(some) // 2])
            leave_out(some[len(some) // 2 :])

    # Most faults concern one stock, so each stock's notices are tried together.
    codes = {row.get("id"): row["code"] for c in commands if isinstance(c, Import) for row in c.rows}
    for code in dict.fromkeys(map(codes.get, parts)):
        leave_out([part for part in parts if codes.get(part) == code])
    return list(_without(commands, gone)), faults


def lines_of(commands):
    codes = {row["code"] for c in commands if isinstance(c, Import) for row in c.rows if "kind" in row}
    for at, command in enumerate(commands):
        if not isinstance(command, Import):
            yield " ".join([type(command).__name__, *(str(value) for value in command if value)])
            continue
        for row in command.rows:
            if at or "kind" in row or ("listed" in row and row["code"] in codes):
                shown = (f"{k}={v}" for k, v in row.items() if v and k not in ("name", "sector", "unit"))
                yield f"    {' '.join(shown)}"


def main():
    for seed in sys.argv[1:]:
        commands, faults = shrink(int(seed))
        print(f"seed {seed}", *lines_of(commands), *(" ".join(map(str, one)) for one in faults[:3]), sep="\n")


if __name__ == "__main__":
    main()
