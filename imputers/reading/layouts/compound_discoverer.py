"""Compound Discoverer's table of compounds: a column "Area: <file>.raw (F1)" for each sample."""

import re

from imputers.reading.files.trimmed_sheet import Page
from imputers.reading.guessing.cutting import Names, cut_family, families, names_or_mass
from imputers.reading.guessing.found_table import Table

# R turns the colon, spaces and brackets into points, and the text export drops them.
_FILE = r"(?:: |\.\.| )(.+?)(?:\.raw)?[ .]\W?F\d+\W?"
_MEASURES = {"Area": f"Area{_FILE}", "Norm. Area": rf"Norm\W+Area{_FILE}"}
_BARE = {"Area": r"Area: (.+?)(?:\.raw)?", "Norm. Area": r"Norm\. Area: (.+?)(?:\.raw)?"}
_GROUPED = {"Group Area": r"Group[ .]Area\W+(.+)"}
_PER_FILE = re.compile(r".+[ .]\W?F\d+\W?")


def read(page: Page) -> Table | None:
    header = page.header_with(
        lambda keys: sum(key.startswith(("area", "normarea", "grouparea")) for key in keys) > 1
    )
    if header is None:
        return None
    headings = page.headings(header)
    found = families(headings, _MEASURES) or families(headings, _BARE)
    if not (found := found or families(headings, _GROUPED)):
        return None
    names = names_or_mass(
        page,
        page.find(header, "name"),
        page.find(header, "molecularweight", "calcmw", "mz"),
        page.find(header, "rtmin", "rt"),
    )
    unread = [column for column, heading in enumerate(headings) if _PER_FILE.fullmatch(heading)]
    table = cut_family(page, header, found, ["Area"], names, unread=unread)
    if isinstance(names, Names) and page.options.name_column is None:
        table.decisions.notes.append("Compounds without a name are called by their mass@time.")
    return table
