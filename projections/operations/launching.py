"""Starting an index, and bringing it into line with a later weight file."""

import os
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from attrs import evolve

from ledger.arguments import reading_dates
from ledger.calendar import DAY
from ledger.entries import Draft, SourceFile
from ledger.events import (
    IndexLaunched,
    IndexLaunchedFromWeights,
    IndexReweighted,
    Launch,
    Levels,
    Rulebook,
    Weight,
)
from ledger.exact import quotient, total
from ledger.imports import Source, WeightFile, parse_code, parse_decimal, read_members, read_weights
from ledger.journal import Location, retrying
from ledger.market import RESTRUCTURING
from ledger.prices import yen
from ledger.refusals import Refusal, UnknownName
from projections.figures import LevelRow, levels_in
from projections.fold import Launching, Reweighting
from projections.rulebooks import BUILT_IN, EXAMPLE, read_rulebook
from projections.views import Snapshot, open_snapshot

Number = Decimal | int | str


class Launched(NamedTuple):
    """`figures` are those of the launch day, or of the day on which a reweighting applies."""

    name: str
    figures: LevelRow
    notes: tuple[str, ...]


@reading_dates
def launch(
    db: Location,
    index: str | os.PathLike[str],
    *,
    on: date | None = None,
    level: Number | None = None,
    total_level: Number | None = None,
    net_level: Number | None = None,
    members: "Source | list[str] | tuple[str, ...] | None" = None,
    weights: "Source | None" = None,
    market_value: Number | None = None,
    skip_unpriced: bool = False,
    replace: bool = False,
    dry_run: bool = False,
    reason: str | None = None,
    actor: str | None = None,
) -> Launched:
    """Starts a built-in index, or the one in a TOML rulebook, at a day's close.

    `replace` takes the place of an earlier launch of which no day has been published.
    """
    if members is not None and weights is not None:
        raise Refusal("Give --members or --weights, not both.")
    if weights is None and (market_value is not None or skip_unpriced):
        raise Refusal("--market-value and --skip-unpriced go with --weights.")
    if weights is not None and level is None:
        raise Refusal("A weight file gives no level. Add --level with the index's close on the file's date.")
    given = [
        _positive(name, value)
        for name, value in (("level", level), ("total-level", total_level), ("net-level", net_level))
    ]
    value = _positive("market-value", market_value)
    sheet = None if weights is None else read_weights(weights)
    codes = None if members is None else _member_codes(members)
    if sheet and on and on != sheet.date:
        raise Refusal(f"The weight file is of {sheet.date}, not {on}. Leave --on out.")

    def attempt() -> Launched:
        with open_snapshot(db) as snapshot:
            day = sheet.date if sheet else on
            rulebook, listed, file = _rulebook(snapshot, os.fspath(index), day)
            day, notes = _launch_day(snapshot, rulebook, day), list(sheet.notes) if sheet else []
            chosen = listed if codes is None else codes
            _check_launch(snapshot, rulebook, day, replace, is_given=bool(sheet) or chosen is not None)
            levels = _levels(rulebook, day, given, notes)
            event: Launch
            if sheet:
                rows, file = _priced(snapshot, sheet, skip_unpriced, notes), sheet.file
                event = IndexLaunchedFromWeights(
                    rulebook=rulebook, date=day, levels=levels, weights=rows, market_value=value
                )
            else:
                _check_members(snapshot, chosen or ())
                event = IndexLaunched(rulebook=rulebook, date=day, levels=levels, members=chosen)
                if chosen is None and rulebook.membership == "section" and day >= RESTRUCTURING:
                    notes.append(
                        "Warning: the rules cannot tell who stayed on after the 2022 restructuring, "
                        "so this takes the Prime stocks. Give --members or --weights to match the provider."
                    )
            launches = snapshot.reference_data.launches | {
                rulebook.name: Launching(snapshot.position + 1, event)
            }
            snapshot.replay(evolve(snapshot.inputs, launches=list(launches.values())), day)
            launched = _rehearsed(snapshot, rulebook.name, day, notes)
            # A notice on a closed day can no longer be withdrawn, so the index must get through them all.
            snapshot.require(snapshot.closed_through or day)
            if not dry_run:
                snapshot.append([Draft(event, file)], actor=actor, reason=reason)
            return launched

    return retrying(attempt)


def reweight(
    db: Location,
    index: str,
    weights: "Source",
    *,
    market_value: Number | None = None,
    skip_unpriced: bool = False,
    dry_run: bool = False,
    reason: str | None = None,
    actor: str | None = None,
) -> Launched:
    """Takes a later weight file's holdings from the first open day after its date, with no jump."""
    sheet, value = read_weights(weights), _positive("market-value", market_value)

    def attempt() -> Launched:
        with open_snapshot(db) as snapshot:
            rulebook = snapshot.launch(index).event.rulebook
            if rulebook.membership == "filter" or sheet.date <= (rulebook.frozen_after or date.min):
                raise Refusal(f"{index} takes its holdings from {rulebook.parent}. Reweight that index.")
            if sheet.date < (launched := snapshot.launch(index).event.date):
                raise Refusal(
                    f"The file is of {sheet.date}, before {index}'s launch on {launched}. Give a later one."
                )
            snapshot.check_day(index, sheet.date)
            for earlier in snapshot.reference_data.reweights:
                if earlier.event.index == index and earlier.event.date >= sheet.date:
                    raise Refusal(
                        f"{index} is reweighted to {earlier.event.date} already. Give a later file."
                    )
            notes = list(sheet.notes)
            event = IndexReweighted(
                index=index,
                date=sheet.date,
                weights=_priced(snapshot, sheet, skip_unpriced, notes),
                market_value=value
                or levels_in(snapshot, index, "price", sheet.date, sheet.date)[0].market_value,
                scale_given=value is not None,
            )
            visible_from = max(sheet.date, snapshot.closed_through or date.min) + DAY
            reweights = [*snapshot.inputs.reweights, Reweighting(visible_from, snapshot.position + 1, event)]
            snapshot.replay(evolve(snapshot.inputs, reweights=reweights), visible_from)
            outcome = _rehearsed(snapshot, index, snapshot.calendar.next_or_same(visible_from), notes)
            if not dry_run:
                snapshot.append([Draft(event, sheet.file)], actor=actor, reason=reason)
            return outcome

    return retrying(attempt)


def _rehearsed(snapshot: Snapshot, index: str, day: date, notes: list[str]) -> Launched:
    """Folds as far as the day, so that nothing is recorded that the fold would refuse."""
    snapshot.check_day(index, day, ahead=True)
    figures = levels_in(snapshot, index, "price", day, day, ahead=True)
    return Launched(index, figures[0], (*notes, *figures.notes))


def _positive(option: str, given: Number | None) -> Decimal | None:
    if given is None:
        return None
    try:
        number = parse_decimal(str(given))
    except ValueError as error:
        raise Refusal(f"--{option}: {error}") from error
    if number < Decimal("0.01"):
        raise Refusal(f"--{option} is {given}. Give a number above zero, and no less than 0.01.")
    return number


def _member_codes(members: "Source | list[str] | tuple[str, ...]") -> tuple[str, ...]:
    if isinstance(members, list | tuple):
        return tuple(dict.fromkeys(parse_code(str(code)) for code in members))
    return read_members(members)


def _rulebook(
    snapshot: Snapshot, index: str, on: date | None
) -> tuple[Rulebook, tuple[str, ...] | None, SourceFile | None]:
    if index in BUILT_IN:
        return BUILT_IN[index], None, None
    path = EXAMPLE if index == EXAMPLE.stem else Path(index)
    if path.suffix.lower() != ".toml" and not path.is_file():
        remedy = f"Give one of {', '.join(BUILT_IN)}, or a rulebook's .toml file."
        raise UnknownName.among("index", index, BUILT_IN, remedy)
    settings, members, file = read_rulebook(path)
    if settings["name"] in BUILT_IN:
        raise Refusal(f"{file.name}: {settings['name']} is a built-in index. Give yours another `name`.")
    parent = snapshot.launch(settings["parent"]).event if "parent" in settings else None
    if parent and parent.rulebook.last_day:
        settings["last_day"] = min(settings.get("last_day", date.max), parent.rulebook.last_day)
    base_date = on or (parent.date if parent else next(iter(snapshot.price_days), date.min))
    return Rulebook(**{"base_date": base_date} | settings), members, file


def _launch_day(snapshot: Snapshot, rulebook: Rulebook, on: date | None) -> date:
    if not snapshot.price_days:
        raise Refusal("An index starts from a day's closes. Run `indexledger import` on the prices first.")
    parent = snapshot.launch(rulebook.parent).event if rulebook.parent else None
    day = on or (parent.date if parent and rulebook.frozen_after else rulebook.base_date)
    first, last = snapshot.price_days[0], min(snapshot.last_day or day, rulebook.last_day or date.max)
    if rulebook.last_day and max(day, first) > rulebook.last_day:
        raise Refusal(f"{rulebook.name} ended on {rulebook.last_day}, so it can start only by then.")
    if not first <= day <= last:
        what = f"on {day}" if on else f"on its base date, {day}"
        raise Refusal(
            f"{rulebook.name} cannot start {what}: the prices allow {first} to {last}. "
            "Import that day's closes, or give --on and --level."
        )
    if not snapshot.calendar.is_business_day(day):
        raise Refusal(f"{day} is no business day. The one before it is {snapshot.calendar.previous(day)}.")
    if parent and day < parent.date:
        raise Refusal(
            f"{rulebook.name} derives from {rulebook.parent}, which starts later, on {parent.date}."
        )
    return day


def _check_launch(
    snapshot: Snapshot, rulebook: Rulebook, day: date, replace: bool, *, is_given: bool
) -> None:
    name, launches = rulebook.name, snapshot.reference_data.launches
    if name in launches:
        if snapshot.rows("SELECT 1 FROM _published WHERE index_name = ? LIMIT 1", name):
            raise Refusal(
                f"{name} is launched and has published days. To change its holdings, use `reweight`."
            )
        if not replace:
            raise Refusal(
                f"{name} is launched already, on {launches[name].event.date}. Add --replace to redo it."
            )
        earlier = list(launches)[: list(launches).index(name)]
        if rulebook.parent and rulebook.parent not in earlier:
            raise Refusal(
                f"{name} cannot derive from {rulebook.parent}, a later launch. Give it another name."
            )
        for other, (_, event) in launches.items():
            if event.rulebook.parent == name and event.date < day:
                raise Refusal(f"{other} derives from {name} since {event.date}. Launch {name} by then.")
    derives = rulebook.membership == "filter" or day <= (rulebook.frozen_after or date.min)
    if derives and is_given:
        raise Refusal(f"{name} takes its members from {rulebook.parent}. Leave out --members and --weights.")
    if not (derives or is_given or rulebook.membership == "section"):
        raise Refusal(f"The rules cannot tell who was in {name} on {day}. Give --members or --weights.")


def _levels(rulebook: Rulebook, day: date, given: list[Decimal | None], notes: list[str]) -> Levels | None:
    if not any(given) and day <= (rulebook.frozen_after or date.min):
        return None
    price, gross, net = given
    if price is None and day != rulebook.base_date:
        notes.append(
            f"With no --level it starts at its base value, {rulebook.base_value:,}, off its base date."
        )
    price = price or rulebook.base_value
    return Levels(price=price, total=gross or price, net=net or price)


def _check_members(snapshot: Snapshot, codes: Iterable[str]) -> None:
    unknown = [code for code in codes if code not in snapshot.codes()]
    if unknown:
        raise Refusal(
            f"{len(unknown):,} of the members have no securities row: {_some(unknown)}. "
            "Import their rows first, or launch from --weights."
        )


def _priced(
    snapshot: Snapshot, sheet: WeightFile, skip_unpriced: bool, notes: list[str]
) -> tuple[Weight, ...]:
    """The file's rows, each with the close that the fold uses on the file's date."""
    if sheet.date not in snapshot.reference_data.prices:
        raise Refusal(f"The weight file is of {sheet.date}, a day without prices. Import that day's closes.")
    without = evolve(
        snapshot.inputs, launches=[one for one in snapshot.inputs.launches if one.event.date < sheet.date]
    )
    snapshot.replay(without, sheet.date)
    snapshot.require(sheet.date)
    prices, slots = snapshot.prices(sheet.date).prices.tolist(), snapshot.slots()
    snapshot.replay(snapshot.recorded_inputs(), sheet.date)
    closes = {code: prices[slot] for code, slot in slots.items() if slot < len(prices) and prices[slot]}
    rows = tuple(
        evolve(row, price=yen(closes[row.code]) if row.code in closes else None) for row in sheet.weights
    )
    if unpriced := [row for row in rows if row.price is None]:
        share = quotient(total(row.weight for row in unpriced), total(row.weight for row in rows))
        text = (
            f"{len(unpriced):,} of the file's {len(rows):,} stocks, {share:.2%} of its weight, "
            f"have no close by {sheet.date}: {_some([row.code for row in unpriced])}."
        )
        if not skip_unpriced or len(unpriced) == len(rows):
            raise Refusal(f"{text} Import their closes, or add --skip-unpriced to go on without them.")
        notes.append(f"Skipped: {text}")
    return rows


def _some(codes: list[str]) -> str:
    return ", ".join(codes[:20]) + f" and {len(codes) - 20:,} more" * (len(codes) > 20)
