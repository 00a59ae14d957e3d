"""Users' text as the cell of a table."""

import re

# A spreadsheet that splits at semicolons or tabs would start a new cell after one.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[ \"]*[=+\-@＝＋－＠])")
# What a spreadsheet would turn into a number, a date or a truth value.
_VALUE = re.compile(r"\s*([\d\W_eE]*\d[\d\W_eE]*|true|false)\s*", re.IGNORECASE)


def as_text(text: str) -> str:
    """Return a cell that a spreadsheet neither runs as a formula nor takes for a number."""
    guarded = _FORMULA.sub(r"\1'", text)
    return f"'{guarded}" if _VALUE.fullmatch(text) and not guarded.startswith("'") else guarded
