"""Time and peak memory of reading and writing a large table.

    python -m benchmarks.reading [--samples 2000] [--features 3000] [--xlsx]

Each file is read in a fresh process. Memory is that process's peak beyond what it held before.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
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


def peak_bytes() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def read_file(path: Path) -> None:
    raw = path.read_bytes()
    before, started, cpu = peak_bytes(), time.perf_counter(), time.process_time()
    shape = read_table(raw).values.shape
    print(
        f"{path.name}: {shape[0]} x {shape[1]}, {len(raw) / 1e6:.0f} MB, "
        f"{time.perf_counter() - started:.2f} s ({time.process_time() - cpu:.2f} s of CPU), "
        f"peak {(peak_bytes() - before) / 1e6:.0f} MB, "
        f"estimated {estimated_memory(raw) / 1e6:.0f} MB",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--features", type=int, default=3000)
    parser.add_argument("--xlsx", action="store_true", help="also write and read a workbook")
    arguments = parser.parse_args()
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as name, context.Pool(1, maxtasksperchild=1) as pool:
        folder = Path(name)
        pool.apply(write_files, (folder, arguments.samples, arguments.features, arguments.xlsx))
        for path in sorted(folder.iterdir()):
            pool.apply(read_file, (path,))


if __name__ == "__main__":
    main()
