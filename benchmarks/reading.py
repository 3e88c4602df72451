"""Time and peak memory of reading and writing a large table.

    python -m benchmarks.reading [--samples 2000] [--features 3000] [--xlsx]
    python -m benchmarks.reading --bounds

Each file is read in a fresh process. Memory is that process's peak beyond what it held before,
together with the process which reads a workbook. --bounds reads files that must be refused.
"""

import argparse
import gzip
import multiprocessing
import os
import re
import resource
import sys
import tempfile
import threading
import time
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

import imputers
from imputers.reading.reader import estimated_memory, read_table
from imputers.writing.csv_files import to_csv
from imputers.writing.workbook import to_xlsx


def write_files(folder: Path, samples: int, features: int, xlsx: bool) -> None:
    """Log-normal values of 20 % gaps, with two decimals and with all 17 digits."""
    rng = np.random.default_rng(0)
    x = np.exp(rng.normal(10, 2, features) + rng.normal(0, 0.5, (samples, features)))
    x[rng.random(x.shape) < 0.2] = np.nan
    names = [f"S{n}" for n in range(samples)], [f"M{n}" for n in range(features)]
    short = imputers.Dataset(pd.DataFrame(x.round(2), *names))
    content = to_csv(short)
    (folder / "two decimals.csv").write_bytes(content)
    (folder / "decimal commas.csv").write_bytes(content.replace(b",", b";").replace(b".", b","))
    (folder / "all digits.csv").write_bytes(to_csv(imputers.Dataset(pd.DataFrame(x, *names))))
    result = imputers.impute(short, "median")
    for writer in (to_csv, to_xlsx) if xlsx else (to_csv,):
        started = time.perf_counter()
        content = writer(result)
        print(f"{writer.__name__}: {time.perf_counter() - started:.1f} s", flush=True)
    if xlsx:
        (folder / "workbook.xlsx").write_bytes(content)


def write_oversized(folder: Path) -> None:
    """180 MB of text in each shape that is no table, and small files that unpack large."""
    size = 180_000_000
    for name, unit in {
        "one line of numbers": b"1.5,",
        "one line of spaces and numbers": b"1 ",
        "one cell": b"a",
        "one line of separators": b",",
        "one row of quoted line breaks": b'"a\n",',
        "empty lines": b"\n",
        "empty lines ending in CR": b"\r",
        "lines of separators": b"," * 999 + b"\n",
        "lines of numbers between spaces": b"1 " * 999 + b"\n",
        "cells of 9 MB": b"a" * 8_999_999 + b"\n",
        "JSON": b'{"a":[],',
    }.items():
        (folder / f"{name}.csv").write_bytes(unit * (size // len(unit)))
    (folder / "packed 1 GB.gz").write_bytes(gzip.compress(b"1,2\n" * 2_500_000) * 100)
    with zipfile.ZipFile(folder / "packed 400 MB.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", b"1,2\n" * 100_000_000)
    for corner in ("XFD1048576", "Z1000000"):
        book = openpyxl.Workbook()
        book.active["A1"] = book.active[corner] = 1
        book.save(folder / f"far cell in {corner}.xlsx")


def peak_bytes() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def cpu_seconds() -> float:
    return sum(os.times()[:4])


def watch_children(stop: threading.Event, peaks: list[int]) -> None:
    """On Linux, the memory of this process together with the one that reads a workbook."""
    listed = Path(f"/proc/self/task/{os.getpid()}/children")
    while not stop.wait(0.01):
        with suppress(OSError):
            for child in listed.read_text().split():
                if b"sheet_process" in Path(f"/proc/{child}/cmdline").read_bytes():
                    both = "".join(Path(f"/proc/{p}/status").read_text() for p in ("self", child))
                    peaks.append(1024 * sum(map(int, re.findall(r"VmRSS:\s*(\d+)", both))))


def read_file(path: Path) -> None:
    raw = path.read_bytes()
    stop, together = threading.Event(), [0]
    threading.Thread(target=watch_children, args=(stop, together)).start()
    before, started, cpu = peak_bytes(), time.perf_counter(), cpu_seconds()
    try:
        outcome = "{} x {}".format(*read_table(raw).values.shape)
    except imputers.InputError as error:
        outcome = f"refused ({str(error)[:50]})"
    stop.set()
    print(
        f"{path.name}: {outcome}, {len(raw) / 1e6:.0f} MB, "
        f"{time.perf_counter() - started:.2f} s ({cpu_seconds() - cpu:.2f} s of CPU), "
        f"peak {(max(peak_bytes(), *together) - before) / 1e6:.0f} MB, "
        f"estimated {estimated_memory(raw) / 1e6:.0f} MB",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--features", type=int, default=3000)
    parser.add_argument("--xlsx", action="store_true", help="also write and read a workbook")
    parser.add_argument("--bounds", action="store_true", help="read oversized files instead")
    arguments = parser.parse_args()
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as name, context.Pool(1, maxtasksperchild=1) as pool:
        folder = Path(name)
        if arguments.bounds:
            pool.apply(write_oversized, (folder,))
        else:
            pool.apply(write_files, (folder, arguments.samples, arguments.features, arguments.xlsx))
        for path in sorted(folder.iterdir()):
            pool.apply(read_file, (path,))


if __name__ == "__main__":
    main()
