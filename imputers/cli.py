"""The command ``imputelab``.

Each command imports what it needs when it runs, which keeps ``--help`` and ``app`` quick.
"""

import argparse
import io
import json
import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from imputers.errors import InputError, counted
from imputers.version import __version__

if TYPE_CHECKING:
    from imputers.dataset import Dataset

_DELIMITERS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}
_CONTROLS = dict.fromkeys((*range(32), *range(127, 160)), " ")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 2 for bad input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        parser = _parser()
        arguments, extra = parser.parse_known_args(argv)
        if arguments.command == "app":
            return _app(extra)
        if extra:
            parser.error(f"unrecognized arguments: {' '.join(extra)}")
        arguments.run(arguments)
        sys.stdout.flush()
    except InputError as error:
        _say([f"imputelab: {error}"], sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as under `| head`; Python would report it again on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="imputelab",
        description="Diagnose and fill the gaps in mass-spectrometry tables.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"ImputeLab {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str, run: Any = None) -> argparse.ArgumentParser:
        own = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        own.set_defaults(run=run)
        return own

    command("app", "start the app; further flags go to Streamlit, such as --server.port 8600")

    inspect = command(
        "inspect", "show how a file is read, and why its values are missing", _inspect
    )
    inspect.add_argument("--json", action="store_true", help="print JSON")
    _add_reading_flags(inspect)

    impute = command("impute", "fill the gaps of a file", _impute)
    add = impute.add_argument
    add("-o", "--output", required=True, type=Path, metavar="OUT", help="a .csv or .xlsx file")
    add("--method", default="auto", metavar="NAME", help="see `imputelab methods` (default: auto)")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter, such as k=6")
    add("--seed", type=int, default=0, help="default: 0")
    add("--record", type=Path, metavar="FILE", help="also write the record of the run, as JSON")
    add("--metaboanalyst", action="store_true", help="write the CSV in MetaboAnalyst's layout")
    _add_reading_flags(impute)

    command("methods", "list the methods and their parameters", _methods)
    return parser


def _add_reading_flags(parser: argparse.ArgumentParser) -> None:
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


def _read(arguments: argparse.Namespace) -> "Dataset":
    from imputers.reading.reader import read_table

    return read_table(arguments.file, **{n: getattr(arguments, n) for n in arguments.reading})


def _say(lines: Iterable[str], stream: Any = None) -> None:
    """A name from a file can neither break a line nor steer the terminal."""
    for line in lines:
        print(line.translate(_CONTROLS), file=stream)


def _app(streamlit_flags: list[str]) -> int:
    from imputers.ui.launch import launch

    launch(streamlit_flags)
    return 0


def _inspect(arguments: argparse.Namespace) -> None:
    from imputers.diagnosis.mechanism import diagnose
    from imputers.writing.inspection import as_lines, summary

    data = _read(arguments)
    found = summary(data, diagnose(data))
    if arguments.json:
        print(json.dumps(found, indent=2))
    else:
        _say(as_lines(found))


def _impute(arguments: argparse.Namespace) -> None:
    from imputers.imputation import impute
    from imputers.writing.csv_files import to_csv, to_metaboanalyst
    from imputers.writing.inspection import other_readings
    from imputers.writing.run_record import run_record
    from imputers.writing.workbook import to_xlsx

    _check_outputs(arguments)
    params = dict(_setting(text, arguments.method) for text in arguments.set)
    data = _read(arguments)
    result = impute(data, arguments.method, arguments.seed, **params)
    write = to_xlsx if arguments.output.suffix.lower() == ".xlsx" else to_csv
    _write(arguments.output, (to_metaboanalyst if arguments.metaboanalyst else write)(result))
    if arguments.record:
        _write(arguments.record, json.dumps(run_record(result), indent=2).encode() + b"\n")

    notes = dict.fromkeys([*data.notes, *other_readings(data), *result.notes])
    _say(notes, sys.stderr)
    samples, features = data.values.shape
    filled = counted(int(result.imputed.to_numpy().sum()), "gap")
    shape = f"{counted(samples, 'sample')} x {counted(features, 'feature')}"
    _say([f"Filled {filled} in {shape} with {result.method}, and wrote {arguments.output}."])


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


def _check_outputs(arguments: argparse.Namespace) -> None:
    """Before the work, so that none is lost to a mistyped folder."""
    suffix = arguments.output.suffix.lower()
    if suffix in (".xls", ".ods", ".tsv") or (suffix == ".xlsx" and arguments.metaboanalyst):
        raise InputError(f"This output cannot be written as {suffix}. End its name in .csv.")
    taken = [path for path in (arguments.file, arguments.sample_info) if path]
    for path in filter(None, (arguments.output, arguments.record)):
        if any(_same_file(path, other) for other in taken):
            raise InputError(f'Writing "{path}" would overwrite an input or the other output.')
        if os.path.isdir(path) or not os.path.isdir(path.parent):
            raise InputError(
                f'"{path}" cannot be written: it is a folder, or its folder is absent.'
            )
        taken.append(path)


def _same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def _write(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f'"{path}" cannot be written: {error.strerror}.') from None


def _methods(arguments: argparse.Namespace) -> None:
    from imputers.methods.registry import METHODS

    lines = ["auto: Tries methods on the table's own values and applies the best."]
    for method in METHODS.values():
        lines += ["", f"{method.name} (for {method.suits} gaps): {method.summary}"]
        lines += [
            f"    {p.name}: {p.label}; {p.allowed}; default "
            f"{'from the data' if p.default is None else p.default}"
            for p in method.parameters
        ]
    _say(lines)
