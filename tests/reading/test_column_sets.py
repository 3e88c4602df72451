"""Exports with other columns than the fixtures have, and exports that someone has edited."""

import io

import numpy as np
import pandas as pd
import pytest

from tests.reading.tables import abundances, as_text, read, said
from tests.reading.test_layouts import VALUES, rows_of

TABLE = abundances(4, 12)


def export(headings):
    """A heading with {} repeats for each sample. * marks the values, $ text, ! an empty column."""
    rng, columns = np.random.default_rng(1), []
    for heading in headings.split("|"):
        for sample in TABLE.index if "{}" in heading else TABLE.index[:1]:
            cells = {"*": TABLE.loc[sample], "$": TABLE.columns, "!": [""] * 12}
            numbers = rng.uniform(1, 9, 12).round(4)
            columns.append([heading.lstrip("*$!").format(sample), *cells.get(heading[0], numbers)])
    return [list(row) for row in zip(*columns, strict=True)]


@pytest.mark.parametrize(
    "headings",
    [
        "$name|mzmed|rtmed|set1_mean|set1_sd|*{}|$adducts|peakgroup|!usernotes",
        "$name|mzmed|rtmed|*{}|QC_RSD|FDR|VIP|!KEGG",
        "*{}|mzmed|rtmed",
        "$metabolite_identification|taxid|*{}|!smallmolecule_abundance_sub",
        "!database_identifier|$metabolite_identification|CCS|*{}|p-value",
        "$Name|Calc. MW|Area (Max.)|*Group Area: {}|Group CV [%]: {}",
        "$name|area_max|*area_{}_raw_f1|norm_area_{}_raw_f1",
        "$Accession|# AAs|Abundances (Normalized): F1: {}|*Abundance: F1: {}",
        "$LipidIon|CalcMz|Rt[{}]|*Area[{}]|Height[{}]",
        "$PG.Genes|{}.raw.PG.NrOfPrecursorsIdentified|*{}.raw.PG.Quantity",
        "$Compound|{}: Log2(normalized)|*{}(raw)|Mass",
        "$Gene names|Intensity|Intensity {}|*LFQ intensity {}",
        "*LFQ intensity {}|!C: Reverse|N: Intensity|$T: Protein IDs",
        "$Alignment ID|!MS/MS spectrum|*{}|ctrl|drug|ctrl|drug",
        "$compound|maxQuality|expectedRtDiff|ppmDiff|parent|*{}",
        "$Metabolite|*{}|Mean control",
    ],
)
def test_only_the_samples_values_are_read(headings):
    np.testing.assert_array_equal(read(as_text(export(headings))).array, TABLE)


def test_progenesis_with_one_measure_and_scores_after_it():
    top = [["", "Normalised abundance", *[""] * 5], ["", "ctrl", "", "drug", *[""] * 3]]
    data = read(as_text(top + export("$Compound|*{}|Score|Isotope Similarity")))
    assert data.values.equals(TABLE)
    assert data.classes.tolist() == ["ctrl", "ctrl", "drug", "drug"]


@pytest.mark.parametrize("name", ["msdial.txt", "w4m.tabular", "maf.tsv", "metabolon.csv"])
@pytest.mark.parametrize(("heading", "cell"), [("Notes", ""), ("p-value", "0.04")])
def test_added_column_is_no_sample(name, heading, cell):
    rows = rows_of(name)
    added = [*[""] * (len(rows) - 3), heading, cell, cell]
    data = read(as_text([[*row, last] for row, last in zip(rows, added, strict=True)]))
    np.testing.assert_array_equal(data.array, VALUES)
    assert heading in data.feature_info


@pytest.mark.parametrize(
    ("name", "column"),
    [("msdial.txt", 4), ("msdial.txt", 0), ("biocrates.csv", 4), ("metabolon.csv", 3)],
)
def test_deleting_an_annotation_loses_no_sample(name, column):
    rows = [row[:column] + row[column + 1 :] for row in rows_of(name)]
    np.testing.assert_array_equal(read(as_text(rows)).array[:, :2], VALUES)


@pytest.mark.parametrize(
    "names",
    [
        ["r1_HFD", "r2_HFD", "r3_SD", "r4_SD"],
        ["low_intensity_1", "low_intensity_2", "high_intensity_1", "high_intensity_2"],
        ["Raw_1", "Raw_2", "RT_1", "RT_2"],
        ["GF_1", "GF_2", "CV_1", "CV_2"],
    ],
)
def test_samples_named_like_summaries_or_measures_stay(names):
    table = TABLE.set_axis(names)
    assert read(table.T.to_csv(index_label="Metabolite")).values.equals(table)


def test_names_that_end_in_a_word_of_the_measures():
    table = TABLE.rename(columns={"w3": "Lyso PG", "w7": "Cholesterol total"})
    wide = pd.concat([table.add_suffix(" Area"), table.add_suffix(" RT") * 0 + 2.5], axis=1)
    assert read(wide.to_csv(index_label="Sample")).values.equals(table)


@pytest.mark.parametrize("turned", [False, True])
def test_first_sample_of_failed_formulas_is_a_sample_of_gaps(turned):
    table = TABLE.astype(object)
    table.iloc[0] = "#DIV/0!"
    data = read((table.T if turned else table).to_csv())
    np.testing.assert_array_equal(data.array, [[np.nan] * 12, *TABLE.to_numpy()[1:]])


def test_annotation_that_starts_with_a_failed_formula():
    data = read(TABLE.assign(Origin=["#REF!", "x", "y", "z"]).to_csv())
    assert data.values.equals(TABLE)


@pytest.mark.parametrize(
    ("heading", "cells"), [("No.", range(1, 9)), ("Dose mg/kg", [0, 50] * 4), ("inj_order", 7)]
)
def test_numbers_that_describe_samples(heading, cells):
    table = abundances(8, 5)
    assert read(table.assign(**{heading: cells}).to_csv()).values.equals(table)


@pytest.mark.parametrize(
    "headings",
    [
        ["Sample ID", "Sample Name", "Compound ID", "Compound", "Area"],
        ["Note", "Run", "Remark", "Protein.Group", "PG.Quantity"],
    ],
)
def test_long_table_is_spread_by_the_columns_that_hold_the_names(headings):
    rows = [["", sample, "", feature, x] for (sample, feature), x in TABLE.stack().items()]
    assert read(as_text([headings, *rows])).values.equals(TABLE)


@pytest.mark.parametrize("heading", ["ID", "Mouse", "Tube", "Sample"])
def test_numbered_samples_are_not_joined_on_the_run_order(heading):
    info = io.StringIO(f"Order,{heading},Group\n1,4,b\n2,3,b\n3,1,a\n4,2,a\n")
    data = read(TABLE.set_axis([1, 2, 3, 4]).to_csv(index_label="Sample"), sample_info=info)
    assert data.classes.tolist() == ["a", "a", "b", "b"]
    assert f'joined on "{heading}". The names are also in "Order"' in said(data)
