"""The flags that say how to read a file."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from imputers.dataset import Dataset

_DELIMITERS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="CSV, TSV, text or XLSX")
    group = parser.add_argument_group("reading options", "Each is guessed unless it is given.")
    flags: dict[str, dict[str, Any]] = {
        "sheet": {"help": "the sheet of a workbook"},
        "layout": {"help": 'such as "plain table"'},
        "samples-in": {"choices": ("rows", "columns")},
        "measure": {"help": "where a sample has several columns, such as height"},
        "header-row": {"type": int, "help": "from 1; 0 for none"},
        "name-column": {"type": _heading, "help": 'the heading of the row names; "" for none'},
        "class-column": {"type": _heading, "help": 'the column or row of classes; "" for none'},
        "batch-column": {"type": _heading, "help": 'the column or row of batches; "" for none'},
        "order-column": {"type": _heading, "help": 'that of the run order; "" for none'},
        "classes-from-names": {"action": "store_true", "help": "such as ctrl for ctrl_1"},
        "group-row": {"type": _heading, "help": 'the row or column of feature groups; "" for none'},
        "annotations": {
            "action": "append",
            "help": "a row or column to set aside; may be repeated",
        },
        "measurements": {"action": "append", "help": "one not to set aside; may be repeated"},
        "zeros-missing": {"action": argparse.BooleanOptionalAction, "help": "zeros are gaps"},
        "samples-only": {"action": "store_true", "help": "leave out QCs, blanks and calibrators"},
        "sample-info": {"type": Path, "help": "a second file, joined by sample name"},
        "encoding": {"help": "such as cp1251"},
        "delimiter": {"type": lambda text: _DELIMITERS.get(text, text), "help": "such as ; or tab"},
        "decimal": {"help": "the decimal mark: . or ,"},
    }
    names = [group.add_argument(f"--{flag}", **how).dest for flag, how in flags.items()]
    parser.set_defaults(reading=names)


def _heading(text: str) -> str | bool:
    return text or False


def read(arguments: argparse.Namespace) -> "Dataset":
    from imputers.reading.reader import read_table

    return read_table(arguments.file, **{n: getattr(arguments, n) for n in arguments.reading})
