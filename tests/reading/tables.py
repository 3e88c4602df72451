"""Small helpers for making files."""

import csv
import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

from imputers import read_table

FIXTURES = Path(__file__).parent / "fixtures"
PARTS = (
    *("values", "classes", "feature_groups", "sample_types", "sample_info", "feature_info"),
    *("sample_names", "feature_names"),
)


def read(text, **options):
    return read_table(io.StringIO(text), **options)


def said(data):
    return " ".join(data.notes)


def offered(data):
    return [dict(alternative.options) for alternative in data.source.alternatives]


def as_text(rows, delimiter=",", line_end="\n", **dialect):
    text = io.StringIO(newline="")
    csv.writer(text, delimiter=delimiter, lineterminator=line_end, **dialect).writerows(rows)
    return text.getvalue()


def as_workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(content := io.BytesIO())
    return content.getvalue()


def abundances(samples, features, seed=0):
    """Features differ in level, as they do in real tables. The names give nothing away."""
    rng = np.random.default_rng(seed)
    x = np.exp(rng.normal(7, 2, features) + rng.normal(0, 0.4, (samples, features)))
    names = [f"u{n}" for n in range(samples)], [f"w{n}" for n in range(features)]
    return pd.DataFrame(x.round(2), *names)


def assert_same(one, other, parts=PARTS):
    for name in parts:
        first, second = getattr(one, name), getattr(other, name)
        assert (first is None and second is None) or first.equals(second), name
