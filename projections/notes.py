"""The notes that go with an answer. All are text, and a warning is text that says so by its type."""


class WarningNote(str):
    """A note that casts doubt on the figures."""


def warning(text: str) -> WarningNote:
    return WarningNote(f"Warning: {text}")
