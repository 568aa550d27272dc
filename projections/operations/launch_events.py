"""From a rulebook and what a user gave to the event that launches it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from attrs import evolve

from ledger.calendar import add_months
from ledger.entries import SourceFile
from ledger.events import IndexLaunched, IndexLaunchedFromWeights, Launch, Levels, Listed, Rulebook
from ledger.formatting import some
from ledger.imports import (
    WeightFile,
)
from ledger.market import BUILT_IN_MEASURES, RESTRUCTURING
from ledger.refusals import Refusal, UnknownName
from projections.figures import is_nominal
from projections.fold import FROM_PAST_PRICES
from projections.notes import warning
from projections.operations.new_holdings import (
    follows_parent,
    priced,
)
from projections.rulebooks import (
    BUILT_IN,
    EXAMPLES,
    FAMILIES,
    TOPIX,
    read_rulebook,
    read_toml,
)
from projections.views import Snapshot, holdings_on, last_published, own_measures

AnyRulebook = str | os.PathLike[str] | Mapping[str, Any]


class Start(NamedTuple):
    """What a launch was given besides the rulebook. Each member has its adjustment factor, or None."""

    on: date | None = None
    levels: Sequence[Decimal | None] = (None, None, None)
    members: Mapping[str, Decimal | None] | None = None
    parent: str | None = None
    weights: WeightFile | None = None
    market_value: Decimal | None = None
    skip_unpriced: bool = False


def rulebook_document(index: AnyRulebook) -> tuple[Mapping[str, Any], SourceFile | None]:
    """The tables of a user's rulebook or of an example, and the file that they came from."""
    if isinstance(index, Mapping):
        return index, None
    name = os.fspath(index)
    if name in EXAMPLES or name.lower().endswith(".toml") or os.path.isfile(name):
        return read_toml(EXAMPLES.get(name, Path(name)))
    remedy = f"Give one of {', '.join([*BUILT_IN, *FAMILIES, *EXAMPLES])}, or a rulebook's .toml file."
    raise UnknownName.among("index", name, [*BUILT_IN, *FAMILIES, *EXAMPLES], remedy)


def launch_event(
    snapshot: Snapshot, index: AnyRulebook, start: Start, notes: list[str], *, replace: bool | None = None
) -> tuple[Launch, SourceFile | None]:
    """The event, and the file that it came from. With `replace` of None, the name may be in use."""
    sheet = start.weights
    rulebook, listed, file = _rulebook(snapshot, index, sheet.date if sheet else start.on)
    members = start.members if start.members is not None or listed is None else dict.fromkeys(listed)
    rulebook = _with_members(snapshot, rulebook, members, start, notes)
    day = launch_day(snapshot, rulebook, sheet.date if sheet else start.on)
    if replace is not None:
        check_name(snapshot, rulebook, day, replace)
    _check_source(rulebook, day, is_given=bool(sheet) or members is not None, has_weights=bool(sheet))
    _check_measures(snapshot, rulebook)
    levels = first_levels(rulebook, day, start.levels, notes)
    if sheet:
        rows = priced(snapshot, sheet, start.skip_unpriced, notes)
        event = IndexLaunchedFromWeights(
            rulebook=rulebook, date=day, levels=levels, weights=rows, market_value=start.market_value
        )
        return event, sheet.file
    if members is not None:
        _check_members(snapshot, rulebook, day, members, start.skip_unpriced)
    elif rulebook.membership == "section" and day >= RESTRUCTURING:
        cause = "the rules cannot tell who stayed on after the 2022 restructuring"
        remedy = "Give --members or --weights to match the provider."
        notes.append(warning(f"{cause}, so this takes the Prime stocks. {remedy}"))
    factors = {code: factor or Decimal(1) for code, factor in (members or {}).items() if rulebook.has_factors}
    if rulebook.has_factors:
        # So that the BMV is the provider's divisor.
        rulebook = evolve(rulebook, base_value=Decimal(1))
    codes = None if members is None or rulebook.selection else tuple(members)
    return IndexLaunched(
        rulebook=rulebook, date=day, levels=levels, members=codes, adjustment_factors=factors
    ), file


def _rulebook(
    snapshot: Snapshot, index: AnyRulebook, on: date | None
) -> tuple[Rulebook, tuple[str, ...] | None, SourceFile | None]:
    """The rulebook, the members that it lists, and the file that it came from."""
    if not isinstance(index, Mapping) and (name := os.fspath(index)) in BUILT_IN:
        return BUILT_IN[name], None, None
    document, file = rulebook_document(index)
    settings = read_rulebook(document, place := file.name if file else "rulebook")
    if settings["name"] in BUILT_IN:
        raise Refusal(f"{place}: {settings['name']} is a built-in index. Give yours another `name`.")
    members = settings.pop("members", None)
    parent = snapshot.launch(settings["parent"]).event if "parent" in settings else None
    if parent and parent.rulebook.last_day:
        settings["last_day"] = min(settings.get("last_day", date.max), parent.rulebook.last_day)
    first = parent.date if parent else next(iter(snapshot.price_days), date.min)
    rulebook = Rulebook(**{"base_date": on or first} | settings)
    if not (on or "base_date" in settings) and snapshot.price_days:
        rulebook = evolve(rulebook, base_date=max(first, _first_measurable_day(snapshot, rulebook)))
    return rulebook, members, file


def _first_measurable_day(snapshot: Snapshot, rulebook: Rulebook) -> date:
    """The first day with all the history that the rulebook's measures look back on."""
    first, months = snapshot.price_days[0], 12 * ("dividend_yield" in rulebook.measures)
    if rulebook.selection and not FROM_PAST_PRICES.isdisjoint(rulebook.measures):
        months = max(months, rulebook.selection.lookback_months)
    day = snapshot.calendar.next_or_same(add_months(first, months))
    return min(day, snapshot.last_day or day)


def _with_members(
    snapshot: Snapshot,
    rulebook: Rulebook,
    members: Mapping[str, Decimal | None] | None,
    start: Start,
    notes: list[str],
) -> Rulebook:
    """The rulebook as its list of members makes it: within a parent, or with adjustment factors."""
    if start.parent and (members is None or rulebook.membership != "selected"):
        raise Refusal("--parent goes with --members, for an index that is a list.")
    if members is None:
        return rulebook
    if rulebook.selection:
        return evolve(rulebook, selection=evolve(rulebook.selection, among=tuple(members)))
    if rulebook.membership == "filter" and rulebook.name not in BUILT_IN:
        return evolve(rulebook, membership="selected")
    parent = start.parent
    if rulebook.membership == "selected" and not (parent or rulebook.parent):
        has_factors = rulebook.weighting == "price_average" and any(members.values())
        is_off_record = not has_factors and not _any_on_record(snapshot, members)
        if has_factors or (is_off_record and rulebook.weighting == "price_average" and not rulebook.review):
            notes += ["With no factors and no securities rows, each member's factor is 1."] * is_off_record
            return evolve(rulebook, has_factors=True)
        if is_off_record and rulebook.weighting == "free_float" and TOPIX.name in snapshot.launches:
            parent = TOPIX.name
            notes.append(
                f"Assumed: the members have no securities rows, so they take {parent}'s index shares."
            )
    return evolve(rulebook, parent=parent, weighting="parent", factors=()) if parent else rulebook


def _any_on_record(snapshot: Snapshot, codes: Iterable[str]) -> bool:
    return any(snapshot.notices(code=code, kinds=[Listed.kind]) for code in codes)


def _check_members(
    snapshot: Snapshot, rulebook: Rulebook, day: date, members: Iterable[str], skip_unpriced: bool
) -> None:
    if rulebook.parent and rulebook.membership != "frozen":
        snapshot.check_day(rulebook.parent, day)
        held = holdings_on(snapshot, rulebook.parent, day)
        if (outside := [code for code in members if code not in held]) and not skip_unpriced:
            raise Refusal(
                f"{len(outside):,} of the members are not in {rulebook.parent} on {day}, so it has "
                "no shares for "
                f"them: {some(outside, 20)}. Check the codes, or add --skip-unpriced to go on without them."
            )
    elif not rulebook.has_factors and (unknown := [code for code in members if code not in snapshot.codes()]):
        raise Refusal(
            f"{len(unknown):,} of the members have no securities row: {some(unknown, 20)}. "
            "Import their rows first, or launch from --weights."
        )


def _check_measures(snapshot: Snapshot, rulebook: Rulebook) -> None:
    own = [name for name in rulebook.measures if name not in BUILT_IN_MEASURES]
    known = [*BUILT_IN_MEASURES, *(own_measures(snapshot) if own else ())]
    for name in (name for name in own if name not in known):
        is_weighting = name == rulebook.weight_by
        others = ["equal", "free_float", "market_cap", "price_average", "parent"] * is_weighting
        remedy = f"Use {', '.join([*others, *known])}; or import yours with `import FILE --kind measures`."
        raise UnknownName.among("weighting" if is_weighting else "measure", name, [*others, *known], remedy)
    thresholds = rulebook.selection.least | rulebook.selection.most if rulebook.selection else {}
    if "float_value" in thresholds and rulebook.parent and is_nominal(snapshot, rulebook.parent):
        raise Refusal(
            f"{rulebook.parent}'s holdings are in a nominal scale, so no threshold in yen applies to "
            "float_value. Use a count, or give its weight file a --market-value."
        )


def launch_day(snapshot: Snapshot, rulebook: Rulebook, on: date | None) -> date:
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
    snapshot.check_business_day(day)
    if parent and day < parent.date:
        raise Refusal(
            f"{rulebook.name} derives from {rulebook.parent}, which starts later, on {parent.date}."
        )
    return day


def check_name(snapshot: Snapshot, rulebook: Rulebook, day: date, replace: bool) -> None:
    name, launches = rulebook.name, snapshot.reference_data.launches
    if name in launches:
        if last_published(snapshot, name):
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


def _check_source(rulebook: Rulebook, day: date, *, is_given: bool, has_weights: bool) -> None:
    name, derives = rulebook.name, follows_parent(rulebook, day)
    if has_weights and (rulebook.selection or (rulebook.parent and rulebook.membership == "selected")):
        raise Refusal(f"{name} takes its holdings from its own rules. Leave out --weights.")
    if derives and is_given:
        raise Refusal(f"{name} takes its members from {rulebook.parent}. Leave out --members and --weights.")
    if not (derives or is_given or rulebook.membership in ("section", "ranked")):
        raise Refusal(f"The rules cannot tell who was in {name} on {day}. Give --members or --weights.")


def first_levels(
    rulebook: Rulebook, day: date, given: Sequence[Decimal | None], notes: list[str]
) -> Levels | None:
    """The first levels, or None where the index takes its parent's."""
    if not any(given) and day <= (rulebook.frozen_after or date.min):
        return None
    price, gross, net = given
    if price is None and day != rulebook.base_date:
        notes.append(
            f"With no --level it starts at its base value, {rulebook.base_value:,}, off its base date."
        )
    price = price or rulebook.base_value
    return Levels(price=price, total=gross or price, net=net or price)
