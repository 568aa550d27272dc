"""The SQL views that users query, by name."""

DOCUMENTED: dict[str, str] = {}
