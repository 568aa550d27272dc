"""The SQL views that users query, by name. They are plain SQLite, so any tool can read them from the file.

A figure comes twice: as a number that compares and sorts, and with all its digits as `NAME_exact`.
"""

from ledger.market import SECTORS, VARIANTS
from projections.views.wording import RULE_WORDS


def figure_pair(digits: str, name: str = "") -> str:
    """The two columns of a figure that is stored as text."""
    name = name or digits
    return f"CAST({digits} AS REAL) AS {name}, {digits} AS {name}_exact"


def _field(name: str) -> str:
    return f"json_extract(n.body, '$.{name}')"


def _levels(variant: str) -> str:
    def latest(column: str) -> str:
        return f"coalesce(p.{column}, f.{column})"

    return f"""
        SELECT f.index_name, f.day AS date, '{variant}' AS variant,
            {figure_pair(latest(variant), "level")},
            {figure_pair(latest("market_value"), "market_value")},
            {figure_pair(latest(f"{variant}_bmv"), "bmv")},
            {latest("constituents")} AS constituents,
            CASE WHEN p.position IS NULL THEN 'provisional' ELSE 'published' END AS status,
            p.position
        FROM _figures AS f LEFT JOIN _published AS p ON p.index_name = f.index_name AND p.day = f.day
    """


_STAMP = "w.recorded_at, w.actor, w.reason, w.file, w.sha256"
_SECTORS = ", ".join(f"('{code}', '{name}', '{japanese}')" for code, (name, japanese) in SECTORS.items())
_INDEX_KEYS = "(SELECT DISTINCT name, index_key FROM _indices)"
# `wording.rule_words` and `Remark.text`, for tools that have SQL alone.
_CASES = " ".join(
    "WHEN '{}' THEN '{}'".format(rule, words.replace("'", "''")) for rule, words in RULE_WORDS.items()
)
_RULE = f"CASE rule {_CASES} END || coalesce(as_of, '') AS rule"
_REMARK = "ltrim(subject || ' ' || detail) || coalesce('; it applies on ' || applies_on, '') AS text"
# A ratio is stored as a whole number or as a fraction such as 1/3.
_RATIO = f"""
    CAST({_field("ratio")} AS REAL) / CASE WHEN instr({_field("ratio")}, '/')
    THEN substr({_field("ratio")}, instr({_field("ratio")}, '/') + 1) ELSE 1 END
"""

DOCUMENTED: dict[str, str] = {
    "indices": f"""
        SELECT name AS index_name, title, launched, {figure_pair("base_value")}, position FROM _indices
        WHERE position IN (SELECT max(position) FROM _indices GROUP BY name)
    """,
    "levels": "UNION ALL".join(map(_levels, VARIANTS)),
    "sectors": f"SELECT column1 AS sector, column2 AS name, column3 AS japanese FROM (VALUES {_SECTORS})",
    "stocks": f"""
        SELECT code, day AS since,
            (SELECT min(day) FROM _stocks WHERE code = s.code AND day > s.day) AS until,
            name, market, sector, holding, unit, shares, {figure_pair("ffw")},
            {figure_pair("liquidity", "liquidity_factor")}, {figure_pair("transition", "transition_factor")},
            listed, delisted
        FROM _stocks AS s
    """,
    "holdings": f"""
        SELECT i.name AS index_name, h.code, h.day AS since,
            (
                SELECT min(day) FROM _holdings
                WHERE code = h.code AND day > h.day AND instr(index_keys, i.index_key)
            ) AS until,
            {figure_pair("h.index_shares", "index_shares")},
            {figure_pair("coalesce(h.cap_ratio, '1')", "cap_ratio")}, h.implied
        FROM {_INDEX_KEYS} AS i JOIN _holdings AS h ON instr(h.index_keys, i.index_key)
        WHERE h.index_shares IS NOT NULL
    """,
    "moves": f"""
        SELECT index_name, day AS date, code, CASE WHEN joins THEN 'joined' ELSE 'left' END AS move,
            kind, notice, {_RULE}, position
        FROM _moves
    """,
    "adjustments": f"""
        SELECT i.name AS index_name, a.day AS date, a.code, a.kind, a.notice,
            {figure_pair("change", "index_shares_change")}, {figure_pair("price")}, {figure_pair("amount")},
            {figure_pair("dividends")}, {figure_pair("catch_up")}, {_RULE}, a.late_from, a.position
        FROM {_INDEX_KEYS} AS i JOIN _adjustments AS a ON instr(a.index_keys, i.index_key)
    """,
    "notices": f"""
        SELECT n.position, coalesce(n.id, '#' || n.position) AS notice, n.kind, n.code, n.day AS date,
            {_field("announced")} AS announced, n.set_day,
            CAST({_field("shares")} AS INTEGER) AS shares,
            CAST({_RATIO} AS REAL) AS ratio, {_field("ratio")} AS ratio_exact,
            {", ".join(figure_pair(_field(name), name) for name in ("price", "ffw", "factor", "dividend"))},
            {", ".join(f"{_field(name)} AS {name}" for name in ("market", "sector", "related"))},
            {_field("index")} AS index_name, n.revises,
            (SELECT position FROM _notices WHERE revises = n.position) AS revised_by,
            {_STAMP}, n.line, n.body
        FROM _notices AS n JOIN _writes AS w ON w.position = n.write
    """,
    "events": f"""
        SELECT e.position, e.kind, e.code, e.day AS date, {_STAMP}, e.line, e.body
        FROM (
            SELECT position, kind, NULL AS code, day, write, line, body FROM _events
            UNION ALL SELECT position, kind, code, day, write, line, body FROM _notices
            UNION ALL SELECT position, kind, code, day, write, line, body FROM _facts
        ) AS e JOIN _writes AS w ON w.position = e.write
    """,
    "remarks": f"""
        SELECT day AS date, kind, nullif(code, '') AS code, nullif(position, 0) AS position, {_REMARK}
        FROM _remarks
    """,
}
