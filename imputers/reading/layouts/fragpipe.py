"""FragPipe: the combined tables of proteins, peptides, ions and sites, and the TMT reports."""

import re

from imputers.reading.files.trimmed_sheet import Page
from imputers.reading.guessing.cutting import cut, cut_family, families, less_annotations
from imputers.reading.guessing.found_table import Table
from imputers.reading.layouts.skyline import transition_names

# A longer ending must be tried before the shorter one that it ends in.
_MEASURES = (
    *("MaxLFQ Unique Intensity", "MaxLFQ Total Intensity", "MaxLFQ Intensity"),
    *("Razor Intensity", "Unique Intensity", "Total Intensity", "Intensity"),
    *("Razor Spectral Count", "Unique Spectral Count", "Total Spectral Count", "Spectral Count"),
)
_PREFERRED = ("MaxLFQ Intensity", "Intensity", "Total Intensity", "Razor Intensity")
_SAMPLE = r"(?!(?:Combined|Summarized|Total|Unique|Razor)[ ._](?:Total|Unique|Razor|Spec|Int))"
_PER_SAMPLE = re.compile(
    r"(?!Best\W).+[ .](?:Match.Type|Localization.Probability|Apex.(?:Retention.Time|Scan.Number)"
    r"|Retention.Time|Ion.Mobility|Log2.Ratio.\w+)",
    re.IGNORECASE,
)
_OWN = {"entryname", "proteinprobability", "mappedproteins", "indistinguishableproteins"}
_NAMES = ("index", "modifiedsequence", "peptidesequence", "sequence", "protein", "proteinid")


def read(page: Page) -> Table | None:
    return _combined(page) or _channels(page)


def _is_combined(keys: list[str]) -> bool:
    sites = {"index", "bestlocalizationprobability"} <= {*keys}
    return sites or bool(_OWN.intersection(keys) and {"protein", "proteinid"}.intersection(keys))


def _combined(page: Page) -> Table | None:
    if (header := page.header_with(_is_combined)) is None:
        return None
    headings = page.headings(header)
    patterns = {name: f"{_SAMPLE}(.+?)[ ._]{name.replace(' ', '[ ._]')}" for name in _MEASURES}
    found = families(headings, patterns)
    if not found or (name := page.find(header, *_NAMES)) is None:
        return None
    charge = page.find(header, "charge")
    names = name if charge is None else transition_names(page, header, name, [charge])
    unread = [column for column, heading in enumerate(headings) if _PER_SAMPLE.fullmatch(heading)]
    table = cut_family(page, header, found, _PREFERRED, names, unread=unread)
    table.zeros_missing = True
    return table


def _channels(page: Page) -> Table | None:
    """A column for each channel follows the last fixed one."""
    header = page.header_with(
        lambda keys: {"index", "referenceintensity"} <= {*keys} or _is_combined(keys)
    )
    if header is None:
        return None
    last = page.find(header, "referenceintensity", "indistinguishableproteins", "mappedproteins")
    if last is None or not (samples := less_annotations(page, header, range(last + 1, page.width))):
        return None
    table = cut(page, header, samples, page.find(header, *_NAMES, "peptide"))
    if page.keys(header)[last] != "referenceintensity":  # TMT-Integrator's may be log ratios
        table.zeros_missing = True
    return table
