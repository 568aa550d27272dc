"""The named compliance queries, and SQL."""

from ledger.refusals import Refusal, UnknownName
from projections.compliance import NAMED, PARAMETERS, PERIODS, REQUIRED
from projections.console.context import PageContext
from projections.console.grids import Grid
from projections.console.routes import Page, Route
from projections.views import sql_views_in

_LONGEST_SQL = 10_000
_EXAMPLE = """SELECT index_name, date, code, kind, notice, amount
FROM adjustments
ORDER BY abs(amount) DESC
LIMIT 20"""


def named(context: PageContext) -> Page:
    name = context.get("name", next(iter(NAMED)))
    if name not in NAMED:
        raise UnknownName.among("query", name, NAMED)
    query = NAMED[name]
    defaults = query.defaults
    given = {key: context.get(PARAMETERS[key].word) or None for key in defaults}
    for key in defaults.keys() & {"on", "end"} if context.date else ():
        given[key] = given[key] or str(context.last_day() or context.date)
    if defaults.get("index") is REQUIRED:
        given["index"] = given["index"] or next(iter(context.snapshot.launches), None)
    fields = []
    for key, default in defaults.items():
        is_required = default is REQUIRED
        placeholder = "" if is_required else default or ""
        fields.append((PARAMETERS[key].word, given[key] or "", is_required, placeholder))
    grids, problem = [], ""
    if all(value for _, value, is_required, _ in fields if is_required):
        try:
            table = context.query(name, **given)
            day_column = "adjustment_day" if "adjustment_day" in table.columns else "date"
            grids.append(Grid("answer", "Answer", table, "None found.", given.get("index"), day_column))
        except Refusal as refusal:
            problem = str(refusal)
    form = {"query": query, "fields": fields, "periods": PERIODS}
    return Page("queries.html", "Compliance", grids, problem, queries=NAMED, **form)


def own_sql(context: PageContext) -> Page:
    text = context.get("sql")
    grids, problem = [Grid("views", "Views", sql_views_in(context.snapshot))], ""
    if len(text) > _LONGEST_SQL:
        problem = f"The console takes SQL of up to {_LONGEST_SQL:,} characters. Use `indexledger query`."
    elif text:
        try:
            grids.insert(0, Grid("answer", "Answer", context.query(text), "No rows.", raw=True))
        except Refusal as refusal:
            problem = str(refusal)
    return Page("sql.html", "Compliance", grids, problem, queries=NAMED, query=None, sql=text or _EXAMPLE)


routes = [Route("/queries", named, "Compliance"), Route("/sql", own_sql, "Compliance")]
