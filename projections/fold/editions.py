"""Editions of the calculation. A day replays for ever under the edition that closed it.

Every difference between editions is a setting here. To change a figure, add a setting that is off by
default, and an edition that turns it on: the editions that exist never change.
"""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from attrs import frozen


@frozen(kw_only=True)
class Edition:
    number: int

    # Reviews. A recorded one keeps the edition that decided it, whichever closed its days.
    # The FFW goes by the shares issued at the period's end, whenever the index takes them in.
    ffw_counts_shares_as_issued: bool = False
    # Each of these four brings in the review's figure that `reviews/procedures.py` names for it.
    report_takes_months: bool = False
    ranks_by_average_value: bool = False
    new_listing_takes_mean_turnover: bool = False
    addition_takes_liquidity_factor: bool = False
    # Figures belong to a company, not to its code, and decisions pass to a successor as in the fold.
    review_goes_by_company: bool = False
    # A review counts shares and FFWs by the notices' own days, and a carried close as it was corrected.
    review_takes_notices_in_time: bool = False
    # The turnover of the month in which a successor lists includes its predecessor's days.
    month_has_a_predecessors_days: bool = False
    # Fiscal periods that end in one month are one, and so are holders' names that are spaced otherwise.
    review_counts_a_repeat_once: bool = False

    # Identity. A listing under a code that was used before is a new stock.
    relisting_is_a_new_stock: bool = False
    # A dividend stays one dividend when a holiday moves its ex-date.
    dividend_outlasts_its_ex_date: bool = False
    # A split that is dated on a holiday goes ex with the next business day's dividend.
    split_goes_ex_on_a_business_day: bool = False
    # A dividend that went ex while its stock wrongly counted as delisted is credited after all.
    undone_delisting_restores_dividends: bool = False
    # A month-end stays in its month when a holiday is declared.
    month_end_keeps_its_month: bool = False
    # A listing that is put off or withdrawn takes its entry to TOPIX with it.
    entry_follows_its_listing: bool = False
    # Lifting leaves a designation of that same day in force, unless it names it.
    lifts_only_earlier_designations: bool = False
    # Undoing a delisting leaves alone the revision that takes its place.
    revised_delisting_stands: bool = False

    # Successors go by `successions`, in place of `successors_edition_1`.
    successor_takes_over: bool = False

    # Shares. A count that applies before its own date is divided by the splits in between.
    early_count_is_in_old_shares: bool = False
    # Revising or withdrawing an allotment changes the share units that it gave.
    revised_allotment_changes_units: bool = False
    # A revised spin-off catches up as if the revised value had been the first.
    revised_spin_off_catches_up_once: bool = False
    # An index that took a stock at an ex-rights price has no drop to catch up with, and has it in new shares.
    catches_up_only_with_a_drop: bool = False
    # A split that is moved to another past date counts from that date, for what looks back on it.
    moved_split_takes_its_date: bool = False
    # A member that has moved off Mothers leaves, even if it joined after the move.
    any_mover_leaves_mothers: bool = False

    # Weight files. Holdings are carried through every change since the file's date.
    carries_weight_files_forward: bool = False
    # Holdings are implied from the latest closes on record for the file's date.
    implies_from_corrected_closes: bool = False
    # An index with no published day after the file's date is reweighted from the next day.
    reweights_unpublished_days: bool = False
    # A change of scale carries over to the shares on which dividends are credited.
    rescales_dividends: bool = False

    # Caps. An index whose reviews set its cap ratios is capped at a launch that has none.
    caps_at_launch: bool = False
    # An index is not capped after its own last day.
    caps_only_until_last_day: bool = False
    # A notice that would put a member out returns a cap ratio to 1, though the stock is no member.
    any_exit_ends_the_cap_ratio: bool = False

    # A listing is measured against a section in a nominal scale too, as it would join that.
    sizes_listings_in_any_scale: bool = False
    # A joiner's nominal scale is the median of the weight file's, whoever has come and gone since.
    scales_joiners_by_the_file: bool = False
    # An actual that serves as the estimate prevails, even where the estimate was credited just before it.
    early_actual_prevails: bool = False
    # A late change that a weight file holds already leaves that file's holdings alone.
    weight_files_hold_late_changes: bool = False
    # An index that parts from its parent takes that one's implied holdings as they then stand.
    freezes_with_its_parents_holdings: bool = False
    # From then on its waiting members take their shares in its own scale, whatever the parent's becomes.
    frozen_index_keeps_its_scale: bool = False


FIRST = Edition(number=1)
SECOND = Edition(
    number=2,
    ffw_counts_shares_as_issued=True,
    report_takes_months=True,
    ranks_by_average_value=True,
    new_listing_takes_mean_turnover=True,
    addition_takes_liquidity_factor=True,
    review_goes_by_company=True,
    review_takes_notices_in_time=True,
    month_has_a_predecessors_days=True,
    review_counts_a_repeat_once=True,
    relisting_is_a_new_stock=True,
    dividend_outlasts_its_ex_date=True,
    split_goes_ex_on_a_business_day=True,
    undone_delisting_restores_dividends=True,
    month_end_keeps_its_month=True,
    entry_follows_its_listing=True,
    lifts_only_earlier_designations=True,
    revised_delisting_stands=True,
    successor_takes_over=True,
    early_count_is_in_old_shares=True,
    revised_allotment_changes_units=True,
    revised_spin_off_catches_up_once=True,
    catches_up_only_with_a_drop=True,
    moved_split_takes_its_date=True,
    any_mover_leaves_mothers=True,
    carries_weight_files_forward=True,
    implies_from_corrected_closes=True,
    reweights_unpublished_days=True,
    rescales_dividends=True,
    caps_at_launch=True,
    caps_only_until_last_day=True,
    any_exit_ends_the_cap_ratio=True,
    sizes_listings_in_any_scale=True,
    scales_joiners_by_the_file=True,
    early_actual_prevails=True,
    weight_files_hold_late_changes=True,
    freezes_with_its_parents_holdings=True,
    frozen_index_keeps_its_scale=True,
)
EDITIONS = {edition.number: edition for edition in (FIRST, SECOND)}
LATEST = SECOND


class EditionStart(NamedTuple):
    """An edition, the first date under it, and the position of the last close under earlier editions."""

    edition: Edition
    since: date = date.min
    after_close: int = 0


def edition_on(starts: Sequence[EditionStart], day: date, position: int = 0) -> Edition:
    """The day's edition or, for a launch or a reweighting at `position`, the one that first publishes it."""
    return next(
        start.edition for start in reversed(starts) if start.since <= day or position > start.after_close
    )
