"""A plain model of the five indices in fractions, written from the rules and sharing no code with the ledger.

It is slow on purpose: every question is answered by working through all days from the first.
"""

from datetime import date
from fractions import Fraction
from typing import NamedTuple

from tests.simulation.model_calendar import ONE_DAY, Calendars
from tests.simulation.model_market import BASE_VALUES, Market
from tests.simulation.model_schedule import Notice
from tests.simulation.model_successors import FIRST_SECTION, TOPIX


class Launch(NamedTuple):
    day: date
    level: Fraction
    members: tuple[str, ...] | None
    file: "WeightFile | None"


class WeightFile(NamedTuple):
    """A file's `weights`, in percent, which apply from `first`. Corrected closes count to `open_until`."""

    index: str
    day: date
    first: date
    open_until: date
    weights: dict[str, int]
    market_value: int | None


class Model:
    """What was recorded, and in which order with the closes."""

    def __init__(self):
        self.rows, self.prices, self.launches, self.closed = [], {}, {}, None
        self.calendars, self.reweights = Calendars(), []
        self.corrections = []  # (the first date that was open when it came, day, code, close)
        self.published = set()

    @property
    def first_open(self):
        return self.closed + ONE_DAY if self.closed else date.min

    def notices(self):
        return [Notice(row, first_open) for row, first_open in self.rows]

    def record(self, rows):
        """Takes the rows of securities, notices and prices files alike."""
        for row in rows:
            if "close" not in row:
                self.rows.append((row, self.first_open))
                continue
            day, price = date.fromisoformat(str(row["date"])), row.get("quote") or row["close"]
            price = Fraction(str(price)) if price else None
            if day >= self.first_open:
                self.prices.setdefault(day, {})[row["code"]] = price
            else:
                self.corrections.append((self.first_open, day, row["code"], price))

    def declare_holiday(self, day):
        self.calendars.declare(day, self.first_open)

    def launch(self, index, day=None, level=None, members=None, weights=None, market_value=None):
        if index == FIRST_SECTION:
            self.launches[index] = self.launches[TOPIX]._replace(members=None, file=None)
        else:
            file = weights and WeightFile(index, day, day, max(day, self.first_open), weights, market_value)
            self.launches[index] = Launch(day, Fraction(level or BASE_VALUES[index]), members, file)

    def reweight(self, index, day, weights, market_value=None):
        first = max(day + ONE_DAY, self.first_open if index in self.published else date.min)
        self.reweights.append(
            WeightFile(index, day, first, max(first, self.first_open), weights, market_value)
        )

    def close(self, through):
        self.closed = through
        self.published |= {index for index, launch in self.launches.items() if launch.day <= through}

    def run(self, through=None):
        return Market(self, self.reweights, self.notices()).run(through or self.closed)

    def closes(self, through=None):
        """For each launched index, its `Close` by day."""
        return self.run(through).closes
