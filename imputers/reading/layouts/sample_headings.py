"""For layouts whose headings, or lines above the table, tell more of a sample than its name."""

import re
from collections.abc import Mapping

from imputers.reading.guessing.found_table import Table


def describe_samples(
    table: Table, details: Mapping[str, Mapping[str, str]], names: Mapping[str, str] | None = None
) -> None:
    """Add `details` (column -> heading -> text) to the columns, and give them better `names`."""
    columns = table.columns
    for heading in dict.fromkeys(heading for own in details.values() for heading in own):
        texts = [details.get(name, {}).get(heading, "") for name in columns.names]
        if any(texts):
            columns.extra[heading] = texts
    columns.names = [(names or {}).get(name) or name for name in columns.names]


def file_name(path: str) -> str:
    """Without the folders, whichever system wrote them."""
    return re.split(r"[\\/]", path.rstrip("\\/"))[-1]
