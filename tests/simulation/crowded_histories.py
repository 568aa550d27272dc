"""Short histories in which most of what can happen to a stock happens within a few days."""

from datetime import date
from random import Random

from tests.simulation.histories import Author, Close, Holiday, Import, Launch, Review, Reweight
from tests.simulation.model_calendar import NO_TRADING, RESTRUCTURING, Calendar, month_end, shift
from tests.simulation.model_schedule import ALLOTMENTS, DESIGNATIONS, SHARE_CHANGES, SPLITS
from tests.simulation.model_successors import EX_FINANCIALS, FACTORS, FIRST_SECTION, JPX_400, MOTHERS, TOPIX

# A history runs across the end of one of these months. October's is when stocks leave Mothers Core.
_MONTHS = ("2013-12", "2020-03", "2021-06", "2021-10", "2022-03", "2022-10", "2023-03", "2023-10")
_LENGTH = 32
_OF_MEMBERSHIP = *DESIGNATIONS, "market_change", "inclusion", "inclusion", "removal"
# From this seed on, a history is about a succession and the weight files around it.
FIRST_SUCCESSION_SEED = 10**6


def crowded_history(seed):
    """The commands of a history, and the names of the things that it holds."""
    author = (_CrowdingAuthor if seed < FIRST_SUCCESSION_SEED else SuccessionAuthor)(Random(seed))
    return list(author.commands()), author.features


class _CrowdingAuthor(Author):
    of_succession, of_reweighting, predecessors = 0.8, 0.45, (1, 1, 2)

    def __init__(self, random):
        super().__init__(random, 4, in_time=False, trading=True)
        self.end = month_end(date.fromisoformat(f"{random.choice(_MONTHS)}-01"))
        self.first = shift(self.end, -random.randrange(5, 11))
        self.days = [shift(self.first, count) for count in range(_LENGTH)]
        self.last, self.features = self.days[-1], set()
        self.holiday = self.chance(0.3) and shift(self.end, self.pick(0, 0, 0, -1, -2, 1, 2))
        self.holiday = self.holiday not in (NO_TRADING, RESTRUCTURING) and self.holiday
        self.open_days = [day for day in self.days if day != self.holiday]
        self.closes = sorted(random.sample(self.open_days[1:16], 3))
        # The commands that follow each batch of notices.
        self.extras = [[] for _ in self.batches]
        self.first_batch, self.ends, self.kept_until, self.rows = {}, {}, {}, []

    def has(self, feature, condition=True):
        if condition:
            self.features.add(feature)
        return condition

    def day(self, code, since=None):
        """Within a few days of the stock's other notices."""
        if not self.busy[code]:
            self.busy[code].append(self.pick(shift(self.end, -1), self.random.choice(self.closes)))
        day = shift(self.busy[code][0], self.random.randrange(-2, 5))
        listed = self.listings[code]["listed"] if code in self.listings else self.first
        return max(day, since or date.min, shift(max(listed, self.first), 1))

    def may_date(self, code, day):
        return code in self.listings and super().may_date(code, day)

    def file(self, row, batch):
        # The ledger takes no notice of a stock that it does not know.
        batch = max(batch, self.first_batch.get(row["code"], 0))
        if batch and "revises" not in row and row["kind"] != "dividend_actual" and self.chance(0.4):
            row = row | {"announced": self.closes[batch - 1]}
            self.has("announced on the last closed day")
        if row["kind"] == "spin_off" and "revises" not in row:
            self.has("late spin_off", self.is_late(batch, row["date"]))
        return super().file(row, batch)

    def batch_by(self, day):
        """A batch that is recorded while the day is still open."""
        return self.random.randrange(1 + sum(closed < day for closed in self.closes))

    def batch_after(self, day):
        """The first batch that is recorded after the day has closed, or else the last."""
        return min(1 + sum(closed < day for closed in self.closes), len(self.closes))

    def is_late(self, batch, day):
        return batch > 0 and self.closes[batch - 1] >= day

    def kind(self):
        return self.random.choice(
            self.pick(
                (*SPLITS, *ALLOTMENTS, "split", "spin_off", "spin_off"),
                SHARE_CHANGES,
                (*FACTORS, "ffw_change", "unit_change", "sector_change"),
                _OF_MEMBERSHIP,
            )
        )

    def crowd(self, code, count):
        for _ in range(count):
            kind = self.kind()
            day, columns = self.day(code), {}
            if kind in ("cap_ratio", "inclusion", "removal"):
                columns["index"] = self.pick(TOPIX, JPX_400, *[MOTHERS] * (kind != "cap_ratio"))
            if kind == "transition_factor" and self.chance(0.2):
                columns["factor"] = "0"
            if kind in SHARE_CHANGES and self.chance(0.3):
                columns["on"] = shift(day, self.random.randrange(4))
            if kind == "inclusion" and code in self.ends and not self.ends[code][1]:
                continue
            slot = "membership" if kind in ("inclusion", "removal") else kind
            if (
                day == RESTRUCTURING
                or (day == self.holiday and kind in SPLITS)
                or not self.free(slot, code, day)
            ):
                continue
            filed = self.ids
            self.notice(kind, code, day, **columns)
            self.has(kind)
            self.has(f"revised {kind}", self.ids > filed + 1)
            if kind in DESIGNATIONS and self.chance(0.6):
                named = (
                    {"lifts": self.pick(*DESIGNATIONS)} if self.has("named lifting", self.chance(0.6)) else {}
                )
                lifted = shift(day, self.pick(0, 1, 3, 4, 5))
                self.notice("designation_lifted", code, lifted, steady=True, **named)

    def dividend(self, code):
        record_date = self.pick(self.end, shift(self.day(code), 3))
        ex_date = Calendar().ex_date(record_date)
        if code in self.listings and not self.may_date(code, shift(ex_date, -1)):
            return
        self.has("holiday around an ex-date", self.holiday and ex_date <= self.holiday <= record_date)
        for kind in "dividend_estimate", "dividend_actual":
            row = {"kind": kind, "code": code} | self.values(kind, ex_date)
            row |= (
                {"record_date": record_date}
                if self.has("record_date", self.chance(0.7))
                else {"date": ex_date}
            )
            if kind == "dividend_actual":
                row["announced"] = shift(ex_date, self.pick(-4, 1, 3, 8))
            batch = self.pick(0, 0, self.random.randrange(4))
            row = self.file(row, batch)
            if self.has("revised dividend", batch < 3 and self.chance(0.2)):
                revision = {"code": code, "revises": row["id"]}
                revision |= {"kind": "withdrawal"} if self.chance(0.5) else row | {"dividend": "9"}
                self.file(revision, self.random.randrange(batch + 1, 4))

    def list_anew(self, code, batch):
        """Files a stock's listing as a notice, so that it can come late or be revised."""
        row = dict(self.listings[code])
        self.first_batch[code] = batch
        return Author.file(self, row | {"kind": "listing", "date": row.pop("listed")}, batch)

    def newcomer(self):
        # The next month's end, when it enters, is within the history.
        listed = shift(self.end, self.pick(-4, -3, -1, 0))
        if listed == self.holiday:
            return
        code = self.stock(self.pick("first", "first", "mothers"), listed, shares=self.pick(10**6, 10**9))
        batch = self.pick(0, self.batch_after(listed))
        self.has("late listing", self.is_late(batch, listed))
        row = self.list_anew(code, batch)
        revision = {"revises": row["id"]}
        batch = self.random.randrange(batch, 4)
        if self.has("listing put off", self.chance(0.3)):
            self.listings[code]["listed"] = day = self.random.choice(
                [d for d in self.open_days[:14] if d > listed]
            )
            Author.file(self, row | revision | {"date": day}, batch)
            self.first_batch[code] = batch
        elif self.has("listing withdrawn", self.chance(0.2)):
            Author.file(self, revision | {"kind": "withdrawal", "code": code}, batch)
            return
        self.crowd(code, self.pick(0, 2))

    def delist(self, code, day, batch, related="", *, is_main=False):
        self.ends[code] = day, is_main
        self.busy[code] = [day]
        self.file({"kind": "delisting", "code": code, "date": day, "related": related}, batch)

    def succession(self, group, reused):
        day = shift(self.end, self.pick(-2, -2, -1, 0, 1))
        listed = Calendar([self.holiday]).next_or_same(shift(day, self.pick(0, 2, 2, 3, 5)))
        named_by = self.pick("both", "both", "delisting", "listing")
        market = self.pick("first", "first", "first", "second", "mothers")
        main = group[0] if named_by != "delisting" else ""
        code = self.stock(market, listed, price=self.random.randrange(500, 4000), related=main)
        if self.has("reused code", bool(reused)):
            self.rows += self.prices_of(reused)
            self.listings[reused] = self.listings.pop(code) | {"code": reused}
            self.listings[code] = {"code": code, "listed": date.max}
            code = reused
        self.busy[code] = [listed]
        batch = self.pick(0, self.batch_by(listed), self.batch_after(day), self.batch_after(listed))
        self.has(f"successor named by {named_by}")
        self.has("successor known late", self.is_late(batch, day))
        self.list_anew(code, batch)
        for old in group:
            related = "" if named_by == "listing" and old == main else code
            batch = self.pick(0, 0, self.batch_by(day), self.batch_after(day))
            self.delist(old, day, batch, related, is_main=old == main)
            self.kept_until[old] = listed
        self.successors.append(code)

    def merger(self, code, survivor):
        day = shift(self.end, self.pick(-2, -1, 1))
        self.delist(code, day, 0, self.pick("", survivor))
        effective = shift(day, self.pick(2, 3))
        self.busy[survivor] = [day]
        self.notice("merger", survivor, effective, related=code, steady=self.chance(0.7))
        ex_date = shift(day, self.pick(1, 2))
        if ex_date != self.holiday and self.has("merger before a split", self.chance(0.7)):
            self.free("split", survivor, ex_date)
            self.notice("split", survivor, ex_date)

    def prices_of(self, code, listing=None):
        listing = listing or self.listings[code]
        price, idle = int(listing.get("price") or self.random.randrange(800, 6000)), self.pick(0, 0, 0.5)
        ended = self.ends.get(code, [date.max])[0]
        days = [day for day in self.open_days if listing["listed"] <= day and day != NO_TRADING]
        for day in days if days and days[0] >= ended else [day for day in days if day < ended]:
            price = max(300, price + self.random.randrange(-40, 41))
            if day == days[0] or code == "1301" or not self.chance(idle):
                yield {"date": day, "code": code, "close": price}

    def weights(self, day, codes):
        """Made-up weights for most of the stocks that could be members on that day."""
        codes = [
            code for code in codes if self.kept_until.get(code, self.ends.get(code, [date.max])[0]) > day
        ]
        codes = codes[:1] + [code for code in codes[1:] if self.chance(0.8)]
        cuts = [0, *sorted(self.random.sample(range(1, 100), len(codes) - 1)), 100]
        return {code: cuts[at + 1] - cuts[at] for at, code in enumerate(codes)}

    def correction(self, batch, day, weights):
        if self.is_late(batch, day) and self.has("corrected close", self.chance(0.5)):
            self.extras[batch].append(Import([{"date": day, "code": self.pick(*weights), "close": 777}]))

    def reweighting(self, index, batch, codes, since):
        closed = self.closes[batch - 1]
        days = [day for day in self.open_days if since <= day <= closed]
        day = self.pick(closed, self.random.choice(days), self.random.choice(days))
        new = [code for code in self.successors if code not in codes and self.listings[code]["listed"] <= day]
        weights, value = self.weights(day, codes + new), self.pick(None, 3 * 10**12)
        self.has("late reweighting" if day < closed else "timely reweighting")
        self.has("reweighting with a market value" if value else "reweighting without a market value")
        before = self.chance(0.5)
        if before:
            self.correction(batch, day, weights)
        self.extras[batch].append(Reweight(index, day, weights, value))
        if not before:
            self.correction(batch, day, weights)

    def review(self, codes):
        """A real review of JPX-Nikkei 400 that is made small, or an extraordinary revision of its cap."""
        batch = self.pick(1, 1, 1, 2)
        closed, year = self.closes[batch - 1], self.end.year
        if self.chance(0.2):
            self.extras[batch].append(Review(JPX_400, str(shift(closed, 1)), {"settings": {"cap": "0.4"}}))
            return
        for code in codes:
            profit = self.random.randrange(1, 900)
            figures = {
                "net_income": profit,
                "operating_profit": profit,
                "equity_start": 999,
                "equity_end": 999,
            }
            self.rows += [
                {"code": code, "period_end": date(year - back, 1, 31), "months": 12} | figures
                for back in range(4)
            ]
            self.rows.append({"code": code, "date": self.first, "trading_value": 1000})
        months = {"base_month": self.end.month - 1, "effective_month": self.end.month}
        settings = months | {"constituents": 3, "buffer": 3, "cap": "0.4"}
        base_date = min(closed, shift(self.end, -3))
        self.extras[batch].append(Review(JPX_400, year, {"settings": settings, "base_date": base_date}))

    def launches(self, lasting, old):
        bare = []
        if self.has("stock without a securities row", self.chance(0.3)):
            bare = ["9001"]
            self.busy["9001"] = []
            self.rows += self.prices_of("9001", {"listed": self.first})
            self.dividend("9001")
            for kind in self.random.sample(("split", "spin_off", "liquidity_factor", "company_split"), 2):
                self.bare_notices.append((kind, "9001", self.day("9001")))
        codes, filed = [lasting[0], *old, *bare], {}
        for index in TOPIX, JPX_400:
            if self.has("launch from weights", self.chance(0.25)):
                value = self.pick(None, 2 * 10**12)
                self.has("launch in a nominal scale", not value)
                filed[index] = {"weights": self.weights(self.first, codes), "market_value": value}
        for kind, code, day in self.bare_notices:
            if kind != "company_split" or all(one["market_value"] for one in filed.values()):
                self.notice(kind, code, day)
        yield Launch(TOPIX, self.first, "1714.49", **filed.get(TOPIX, {}))
        if self.chance(0.3):
            yield Launch(EX_FINANCIALS, self.first, "1500")
        if self.first < RESTRUCTURING <= self.last:
            yield Launch(FIRST_SECTION)
        yield Launch(MOTHERS, self.first, "1000", (lasting[1], *self.random.sample(old, 3)))
        chosen = filed.get(JPX_400, {"members": (lasting[0], *self.random.sample(old, 3))})
        launch = Launch(JPX_400, self.first, "15000", **chosen)
        if self.has("launch on a closed day", launch.weights is not None and self.chance(0.4)):
            self.correction(1, self.first, launch.weights)
            self.extras[1].append(launch)
        else:
            yield launch
        if self.chance(self.of_reweighting):
            self.reweighting(self.pick(TOPIX, JPX_400), self.pick(1, 2, 3), codes, self.first)
        if self.chance(0.45):
            self.review([lasting[0], *old])

    def commands(self):
        # These two never leave, so that no index is emptied.
        lasting = [self.stock("first", sector="3650", holding=""), self.stock("mothers")]
        old = [self.stock(self.pick("first", "first", "first", "second", "mothers")) for _ in range(5)]
        if self.end.month == 10 and self.listings[old[0]]["market"] not in ("mothers", "growth"):
            moved = date(self.end.year - 1, 11, 15)
            self.notice("market_change", old[0], moved, market=self.listings[old[0]]["market"])
        self.successors, self.bare_notices = [], []
        securities = list(self.listings.values())
        reused = self.chance(0.25) and old[4]
        if reused:
            self.delist(reused, shift(self.first, self.pick(1, 2)), 0)
            self.notice(self.pick("liquidity_factor", "split"), reused, shift(self.first, 1), steady=True)
        if self.chance(self.of_succession):
            self.succession(old[: self.pick(*self.predecessors)], reused)
        if self.chance(0.3):
            self.merger(old[2], old[3])
        if self.chance(0.5):
            self.newcomer()
        for code in dict.fromkeys([*old[:4], *self.successors]):
            self.crowd(code, self.pick(2, 4, 6) if code in (old[0], old[3]) else self.pick(0, 0, 2))
            if self.chance(0.4):
                self.dividend(code)
        if self.holiday:
            self.has("holiday at a month-end", self.holiday == self.end)
            self.extras[sum(closed < self.holiday for closed in self.closes)].append(Holiday(self.holiday))
        launches = list(self.launches(lasting, old))
        prices = [row for code in self.listings for row in self.prices_of(code)]
        yield Import([*securities, *prices, *self.rows, *self.batches[0]])
        yield from (*launches, *self.extras[0])
        for day, batch, extras in zip(self.closes, self.batches[1:], self.extras[1:], strict=True):
            yield Close(day)
            yield from [Import(batch)] * bool(batch) + extras
        yield Close(self.last)


class SuccessionAuthor(_CrowdingAuthor):
    """Gives every company of a succession some ways in and out, before and after the hand-over."""

    of_succession, of_reweighting, predecessors = 1, 1, (1, 2, 2, 2)

    def kind(self):
        return self.pick(*_OF_MEMBERSHIP, "market_change", "removal", "cap_ratio", "transition_factor")

    def day(self, code, since=None):
        day = super().day(code, since)
        moved = shift(day, self.pick(0, 0, -3, 3))
        return moved if since is None and self.may_date(code, moved) else day

    def crowd(self, code, count):
        is_concerned = code in self.kept_until or code in self.successors
        super().crowd(code, self.pick(1, 2, 3) if is_concerned else 0)
