"""`replay`: a record in, its run again."""

import os
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from imputers.dataset import Dataset, as_dataset
from imputers.errors import InputError, quoted
from imputers.progress import Progress
from imputers.reading.files.opening import Document, File
from imputers.replaying import stages
from imputers.replaying.recipe import Recipe, RecordedFile, parse
from imputers.result import Result
from imputers.study_design import steps
from imputers.writing.run_record import jsonable

Record: TypeAlias = File | Mapping[str, Any]


def replay(
    record: Record,
    input: File | Dataset | pd.DataFrame | np.ndarray | None = None,
    *,
    sample_info: File | None = None,
    progress: Progress | None = None,
) -> Result:
    """Repeat a run. The first of the result's `notes` says whether it gave the same numbers.

    Parameters
    ----------
    record
        The record's path, bytes or open file, or what `run_record` returned.
    input, sample_info
        The table and the sample sheet, which must have the recorded digests. By default they are
        looked for beside the record, or in the working folder if the record has no path. For a
        run of a table in memory, `input` is that table.
    progress
        Called with the share done. Raise `Cancelled` in it to stop.
    """
    if isinstance(input, Dataset | pd.DataFrame | np.ndarray):
        recipe, data = _opened(record), as_dataset(input)
    else:
        recipe, file, sheet = locate(record, input, sample_info)
        data = stages.read(recipe, file, sheet)
    done = jsonable(steps(data))  # a table in memory may have been through them
    left = (
        recipe.steps[len(done) :] if jsonable(recipe.steps)[: len(done)] == done else recipe.steps
    )
    return stages.fill(recipe, stages.prepare(data, left)[-1], progress)


def locate(
    record: Record, file: File | None, sample_info: File | None
) -> tuple[Recipe, File | None, File | None]:
    """The checked record, with the table and the sample sheet that it needs."""
    recipe = _opened(record)
    if recipe.demo is not None and (file is not None or sample_info is not None):
        raise InputError(f"The run was of the demo {quoted(recipe.demo)}, so it takes no file.")
    folders = [Path(record).parent if isinstance(record, str | os.PathLike) else Path()]
    if isinstance(file, str | os.PathLike):
        folders.append(Path(file).parent)
    if file is None and recipe.file is not None:
        file = _beside(folders, recipe.file, "input (--input)")
    if sample_info is None and recipe.sample_info is not None:
        sample_info = _beside(folders, recipe.sample_info, "sample_info (--sample-info)")
    return recipe, file, sample_info


def _opened(record: Record) -> Recipe:
    return parse(record if isinstance(record, Mapping) else Document.load(record, None, "run").raw)


def _beside(folders: list[Path], file: RecordedFile, option: str) -> Path:
    # Windows' rules know both separators and drives, so they are the stricter on any system.
    if PureWindowsPath(file.name).name != file.name:
        raise InputError(
            f"The record names {quoted(file.name)}, but may only name a file beside it. If that is "
            f"the right file, give it as {option}."
        )
    for folder in folders:
        if os.path.isfile(path := folder / file.name):
            return path
    raise InputError(
        f"The run's file {quoted(file.name)} is not beside the record. Put it there, or give it as "
        f"{option}."
    )
