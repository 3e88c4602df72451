"""Knowing the files that ImputeLab writes which are no tables: records and projects."""

import re

from imputers.errors import InputError

PROJECT_HEADER = "imputelab-project.json"
"""The first file in a project's ZIP, so its name stands at a fixed place."""

_NAME_AT = 30
_OBJECT = re.compile(rb"(?:\xef\xbb\xbf)?\s*\{")
_OPENING = re.compile(_OBJECT.pattern + rb'\s*"format"\s*:\s*\d+\s*,\s*"input"\s*:')
_RECORD_FIELDS = (b'"format"', b'"input"', b'"group_methods"', b'"seed"')


def is_record(content: bytes) -> bool:
    """Also if it was cut off, or an editor has sorted its fields."""
    if not _OBJECT.match(content[:200]):
        return False
    return bool(_OPENING.match(content[:200])) or all(name in content for name in _RECORD_FIELDS)


def is_project(content: bytes) -> bool:
    """Also if it was cut off, or unpacked and packed again."""
    name = PROJECT_HEADER.encode()
    return content.startswith(b"PK\x03\x04") and (
        content.startswith(name, _NAME_AT) or name in content[-(1 << 16) :]
    )


def refuse(content: bytes) -> None:
    if is_record(content):
        raise InputError(
            "This is the record of a run, not a table. Repeat the run with imputers.replay or "
            "imputelab replay, or open the record on the app's Data page."
        )
    if is_project(content):
        raise InputError(
            "This is a saved ImputeLab project, not a table. Open it on the app's Data page."
        )
