"""``imputelab inspect``."""

import argparse
import json

from imputers.cli.input import add_reading_flags, read
from imputers.cli.output import say

HELP = "show how a file is read, and why its values are missing"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_reading_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    from imputers.diagnosis.mechanism import diagnose
    from imputers.writing.inspection import as_lines, summary

    data = read(arguments)
    found = summary(data, diagnose(data))
    if arguments.json:
        print(json.dumps(found, indent=2))
    else:
        say(as_lines(found))
