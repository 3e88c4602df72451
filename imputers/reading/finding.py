"""From a page of cells to its table: the layout's reading, the user's picks, a second look."""

from dataclasses import replace

import numpy as np

from imputers.reading import doubts
from imputers.reading.decisions import Decisions
from imputers.reading.files.trimmed_sheet import Page
from imputers.reading.guessing import places
from imputers.reading.guessing.compound_names import use_compound_names
from imputers.reading.guessing.found_table import Table
from imputers.reading.layouts import PLAIN, recognise
from imputers.reading.options import LONG_COLUMNS, Options, choose

LONG = "long table"
_GENERAL = (LONG, "several measures", PLAIN)
_OUR_OWN = "ImputeLab"


@np.errstate(all="ignore")  # the guesses do sums on any number that a file may hold
def find_table(page: Page, options: Options, decisions: Decisions) -> tuple[str, Table, Options]:
    """The layout, its table, and the options less the places, which are applied already.

    `decisions` becomes the table's.
    """
    page = places.pass_over(page)
    layout, table = recognise(page)
    given = options.given()
    if given.keys() & {*LONG_COLUMNS} and "sample_column" not in table.decisions.resolved:
        layout, table = recognise(replace(page, options=replace(page.options, layout=LONG)))
    if layout != PLAIN:
        decisions.notes.append(f'Read with the layout "{layout}".')
    decisions.extend(table.decisions)
    table.decisions, table.given = decisions, given
    table.samples_in = options.samples_in or table.samples_in
    table.decimal = options.decimal or table.decimal

    if layout != _OUR_OWN:
        doubts.choose_block(page, table)
    if options.measure is not None and "measure" not in decisions.resolved:
        choose("measure", options.measure, ())
    use_compound_names(table, options.compound_names)
    by_name = places.apply_choices(table, options)
    if layout != _OUR_OWN:
        doubts.review(page, table, is_guessed=layout in _GENERAL)
    return layout, table, by_name
