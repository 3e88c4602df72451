"""``imputelab impute``."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from imputers.cli.input import add_reading_flags, read
from imputers.cli.output import check_outputs, say, write
from imputers.errors import InputError, counted

HELP = "fill the gaps of a file"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", required=True, type=Path, metavar="OUT", help="a .csv or .xlsx file")
    add("--method", default="auto", metavar="NAME", help="see `imputelab methods` (default: auto)")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter, such as k=6")
    add("--seed", type=int, default=0, help="default: 0")
    add("--record", type=Path, metavar="FILE", help="also write the record of the run, as JSON")
    add("--metaboanalyst", action="store_true", help="write the CSV in MetaboAnalyst's layout")
    add_reading_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    from imputers.imputation import impute
    from imputers.writing.csv_files import to_csv, to_metaboanalyst
    from imputers.writing.inspection import other_readings
    from imputers.writing.run_record import run_record
    from imputers.writing.workbook import to_xlsx

    suffix = arguments.output.suffix.lower()
    if suffix in (".xls", ".ods", ".tsv") or (suffix == ".xlsx" and arguments.metaboanalyst):
        raise InputError(f"This output cannot be written as {suffix}. End its name in .csv.")
    check_outputs((arguments.output, arguments.record), (arguments.file, arguments.sample_info))
    params = dict(_setting(text, arguments.method) for text in arguments.set)
    data = read(arguments)
    result = impute(data, arguments.method, arguments.seed, **params)
    writer = to_xlsx if suffix == ".xlsx" else to_csv
    write(arguments.output, (to_metaboanalyst if arguments.metaboanalyst else writer)(result))
    if arguments.record:
        write(arguments.record, json.dumps(run_record(result), indent=2).encode() + b"\n")

    notes = dict.fromkeys([*data.notes, *other_readings(data), *result.notes])
    say(notes, sys.stderr)
    samples, features = data.values.shape
    filled = counted(int(result.imputed.to_numpy().sum()), "gap")
    shape = f"{counted(samples, 'sample')} x {counted(features, 'feature')}"
    say([f"Filled {filled} in {shape} with {result.method}, and wrote {arguments.output}."])


def _setting(text: str, method: str) -> tuple[str, Any]:
    """``k=6`` gives a number, ``by_class=true`` a truth value, ``scale=log`` a word."""
    from imputers.methods.registry import METHODS

    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not name:
        raise InputError(f'--set takes NAME=VALUE, such as k=6, not "{text}".')
    if name in ("data", "method", "seed", "progress"):
        raise InputError(f"--set cannot set {name}. Use --method and --seed for those two.")
    parameters = METHODS[method].parameters if method in METHODS else ()
    if any(parameter.name == name and value in parameter.choices for parameter in parameters):
        return name, value
    try:
        return name, json.loads(value)
    except ValueError:
        words = {"true": True, "false": False, "none": None}
    try:
        return name, float(value)
    except ValueError:
        return name, words.get(value.lower(), value)
