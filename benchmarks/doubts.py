"""How often a file in a format that the reader has not met is read right, or doubted.

    python benchmarks/doubts.py [FOLDER ...] [--show]

Each folder has files and an expected.json with their `samples`, `features` and, optionally,
`spot_values`. The default is the shared exports and unfamiliar files. Each file is read with the
layout that knows it switched off, and then with every layout on. A refusal counts as a doubt.
"""

import argparse
import json
from collections import Counter
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from imputers import Dataset, InputError, read_table
from imputers.reading import layouts

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"
GENERAL = ("long table", "several measures", layouts.PLAIN)


def is_right(data: Dataset, expected: dict[str, Any]) -> bool:
    """By shape and spot values, since names can be given in more than one right way."""
    features = data.values.shape[1]
    if data.source and data.source.layout == "Biocrates" and data.sample_info is not None:
        # The expected count takes in the calculated indicators, which are set aside on purpose.
        features += sum(len(o.options.get("measurements", ())) for o in data.source.alternatives)
    spots = (value for _, _, value in expected.get("spot_values", ()))
    same_shape = (len(data.values), features) == (expected["samples"], expected["features"])
    return same_shape and all(np.isclose(data.array, value, rtol=1e-9).any() for value in spots)


def outcome(path: Path, expected: dict[str, Any], without: str = "") -> tuple[str, str, list[str]]:
    """What became of the file, the layout that read it, and what the reader said."""
    others = {name: read for name, read in layouts.LAYOUTS.items() if name != without}
    try:
        with mock.patch.dict(layouts.LAYOUTS, others, clear=True):
            data = read_table(path)
    except InputError as error:
        return "refused", "", [str(error)]
    assert data.source is not None
    verdict = "right" if is_right(data, expected) else "wrong"
    said = [repr(data), *data.doubts]
    return f"{verdict}, {'doubted' if data.doubts else 'no doubt'}", data.source.layout, said


def report(title: str, counts: Counter[str]) -> None:
    right = counts["right, doubted"] + counts["right, no doubt"]
    print(
        f"{title}: {counts.total() - counts['wrong, no doubt']} of {counts.total()} right or "
        f"doubted ({right} right, {counts['refused']} refused); "
        f"{counts['right, doubted']} of the {right} right ones doubted"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--show", action="store_true", help="print the doubts")
    arguments = parser.parse_args()
    known, unknown, switched = Counter[str](), Counter[str](), Counter[str]()
    for folder in arguments.folders or (SHARED / "exports", SHARED / "unfamiliar"):
        for expected in json.loads((folder / "expected.json").read_text(encoding="utf-8")):
            path = folder / expected["file"]
            first, layout, said = outcome(path, expected)
            second = first
            if layout and layout not in GENERAL:
                second, _, more = outcome(path, expected, layout)
                said = [*said[1:], "-- switched off:", *more]
                switched[second] += 1
            known[first] += 1
            unknown[second] += 1
            print(f"{path.name[:44]:45}{layout[:19]:20}{first:17}{second}")
            if arguments.show and {first, second} != {"right, no doubt"}:
                print(*(f"    {line}" for line in said), sep="\n")
    report("With every layout", known)
    report("Without the file's own layout", unknown)
    report("  of those, the files that have one", switched)


if __name__ == "__main__":
    main()
