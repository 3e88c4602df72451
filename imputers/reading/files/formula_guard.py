"""Keeping a spreadsheet from running the text of a CSV file as a formula.

An apostrophe goes before such text, and comes off again when the file is read.
"""

import re

_RISKY = r"'*\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|'*[\t\r]"
_NEEDS_ESCAPE = re.compile(_RISKY)
_ESCAPED = re.compile(f"'(?:{_RISKY})")


def escape(text: str) -> str:
    return f"'{text}" if _NEEDS_ESCAPE.match(text) else text


def unescape(text: str) -> str:
    return text[1:] if _ESCAPED.match(text) else text
