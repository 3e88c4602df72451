"""What a command prints, and the files that it writes."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from imputers.errors import InputError

_CONTROLS = dict.fromkeys((*range(32), *range(127, 160)), " ")


def say(lines: Iterable[str], stream: Any = None) -> None:
    """A name from a file can neither break a line nor steer the terminal."""
    for line in lines:
        print(line.translate(_CONTROLS), file=stream)


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Before the work, so that none is lost to a mistyped folder."""
    taken = [path for path in inputs if path]
    for path in filter(None, outputs):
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


def write(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f'"{path}" cannot be written: {error.strerror}.') from None
