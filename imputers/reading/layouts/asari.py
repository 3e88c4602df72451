"""asari's feature tables: fixed details of each peak, then the samples."""

from imputers.reading.files.trimmed_sheet import Page
from imputers.reading.guessing.cutting import cut, less_annotations, names_or_mass
from imputers.reading.guessing.found_table import Table

_OWN = {
    *("rtimeleftbase", "rtimerightbase", "parentmasstrackid", "cselectivity", "goodnessfitting"),
    "detectioncounts",
}
_FIXED = {*_OWN, "idnumber", "mz", "rtime", "peakarea", "snr", "height", "apex"}


def read(page: Page) -> Table | None:
    header = page.header_with(lambda keys: len({*_OWN, "idnumber", "rtime"} & {*keys}) > 1)
    if header is None:
        return None
    last = max(column for column, key in enumerate(page.keys(header)) if key in _FIXED)
    if not (samples := less_annotations(page, header, range(last + 1, page.width))):
        return None
    names = names_or_mass(page, *(page.find(header, key) for key in ("idnumber", "mz", "rtime")))
    table = cut(page, header, samples, names)
    table.zeros_missing = True
    return table
