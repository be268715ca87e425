import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmeam_sym import DomainError, ModelWarning, ParseError
from mmeam_sym.fitting.losses import read_losses
from mmeam_sym.fitting.written_numbers import readings

VALUES = [[1250.5, 310], [87.25, 1200], [1500000, 45000], [0.75, 12], [410, 2750]]
ROWS = "1250.5,310\n87.25,1200\n1500000,45000\n0.75,12\n410,2750\n"
CLEAN = "loss,coût\n" + ROWS

SAME_AS_CLEAN = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "decomposed accents": CLEAN.replace("û", "u\u0302"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "aligned with spaces": CLEAN.replace(",", "    "),
    "padded cells": CLEAN.replace(",", " , "),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "titles": "Claims; motor\nExported,today\n,\n\n" + CLEAN,
    "title with a year": "Claims 2020,\n" + CLEAN,
    "comments and blank rows": "# export\n" + CLEAN.replace("\n87", "\n\n,\n# checked\n87") + "\n\n",
    "repeated header": CLEAN.replace("\n0.75", "\nloss,coût\n0.75"),
    "NumPy's header": "# " + CLEAN,
    "US thousands": 'loss,coût\n"1,250.50",310\n$87.25,"1,200"\n"1,500,000","45,000"\n.75,12\n4.1E+2,"2,750"\n',
    "German thousands": "loss;coût\n1.250,5 €;310\n87,25 €;1.200\n1.500.000 €;45.000\n0,75 €;12\n410 €;2.750\n",
    "French thousands": "loss;coût\n1\u202f250,5;310\n87,25;1\xa0200\n1 500 000;45 000\n0,75;12\n410;2 750\n",
    "Swiss and Indian": "loss;coût\n1'250.5;310\n87.25;1’200\n15,00,000;45'000\n0.75;12\n410;2750\n",
    "dates and text": "day,loss,note,coût\n"
    + "".join(f'03.01.1980,{loss},"a, ""b""\nc",{cost}\n' for loss, cost in VALUES),
}


@pytest.fixture
def read(tmp_path):
    def from_content(content, *arguments, **options):
        path = tmp_path / "losses.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_losses(path, *arguments, **options)

    return from_content


@pytest.mark.parametrize("columns", [None, ["LOSS", "coût"]])
@pytest.mark.parametrize("kind", SAME_AS_CLEAN)
def test_a_file_as_people_save_it_reads_like_the_clean_one(read, kind, columns):
    with warnings.catch_warnings(action="error"):
        losses = read(SAME_AS_CLEAN[kind], columns)
    assert (losses.names, losses.values.tolist()) == (("loss", "coût"), VALUES)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN.encode("cp1252"), "Windows-1252"),
        (ROWS, "no header"),
        (CLEAN + "1501748.5,49272\n", "line 7 is the total"),
        (CLEAN + "Source: our books\n", "line 7 .* is a note"),
        (",loss,coût\n" + "".join(f"{k},{a},{b}\n" for k, (a, b) in enumerate(VALUES)), "column 1 seems to be a label"),
        ("a,b,all\n" + "".join(f"{a},{b},{a + b}\n" for a, b in VALUES), "all seems to be the total"),
    ],
)
def test_whatever_is_assumed_or_left_out_is_said(read, content, warning):
    with pytest.warns(ModelWarning, match=warning):
        assert read(content).values.tolist() == VALUES


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a;b\n1.250;3\n17;4\n2.500;5\n", "line 2 .* 1.250 could be 1.25 or 1250"),
        ('a,b\n"1,250",3\n17,4\n"2,500",5\n', "line 2 .* could be 1250 or 1.25"),
        ("a;b\n1,5;3\n2.5;4\n3,5;5\n", "line 3 .* does not have the decimal mark"),
        ("loss\n1,5\n2,25\n3,75\n", "line 2 .* has 2 cells, but the table has 1"),
        (CLEAN.replace("1500000", "1,500,000"), "line 4 .* has 4 cells"),
        (CLEAN.replace("87.25", "#DIV/0!"), "line 3 .* in column loss is not a number"),
        ("loss\nabout 12\n1\n2\n3\n", "line 2 .* 'about 12' in column loss is not a number"),
        (CLEAN.replace("87.25", '"87.25'), "line 3 .* stray quotation mark"),
        ("loss,coût\n", "no column of numbers"),
        ("net loss\n1 500\n2 250\n3 750\n", "columns or thousands"),
        ("", "is empty"),
    ],
)
def test_an_ambiguous_or_damaged_file_is_refused_with_the_cause(read, content, cause):
    with pytest.raises(ParseError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("content", "decimal", "first"),
    [
        ("a;b\n1.250;3\n17;4\n2.500;5\n", ",", 1250),
        ("a;b\n1.250;3\n17;4\n2.500;5\n", ".", 1.25),
        ("a,b\n1.250,3\n1.700,4\n2.500,5\n", None, 1.25),
        ("loss\n1,5\n2,25\n3,75\n", ",", 1.5),
        ('"net loss"\n1 500\n2 250\n3 750\n', None, 1500),
    ],
)
def test_the_decimal_mark_settles_what_a_number_is(read, content, decimal, first):
    assert read(content, decimal=decimal).values[0, 0] == first


@given(st.integers(0, 10**12), st.sampled_from([",.", ".,", " ,", "'."]))
def test_grouped_numbers_read_back(cents, marks):
    text = f"{Decimal(cents) / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert readings(text) == {marks[1]: cents / 100}


def test_invalid_losses_are_reported_by_line_and_dropped_only_on_request(read):
    content = CLEAN + "\n0,5\nNA,6\n7,(8)\n9\n"
    faults = (
        "loss is missing in line 9; loss is zero in line 8; coût is missing in line 11; coût is negative in line 10"
    )
    with pytest.raises(DomainError, match=f"{faults}.*--drop-invalid"):
        read(content)
    with pytest.warns(ModelWarning, match=f"4 of 9 rows were dropped: {faults}"):
        losses = read(content, drop_invalid=True)
    assert (losses.values.tolist(), losses.dropped) == (VALUES, 4)


def test_an_empty_cell_of_a_single_column_is_missing_and_not_blank(read):
    with pytest.raises(DomainError, match="loss is missing in line 3"):
        read('loss\n1\n""\n2\n\n3\n')


def test_years_serve_as_names_when_they_are_asked_for(read):
    losses = read("2019,2020\n" + ROWS, ["2020", "2019"])
    assert (losses.names, losses.values[:, ::-1].tolist()) == (("2020", "2019"), VALUES)


def test_a_misspelt_column_gets_a_suggestion(read):
    with pytest.raises(DomainError, match=r"no column 'los' \(is loss meant\?\); the columns are loss, coût"):
        read(CLEAN, ["los"])


def test_frames_dictionaries_and_arrays_give_the_same_losses():
    frame = pd.DataFrame(VALUES, columns=["a", "b"]).assign(day=pd.Timestamp("2020-01-03"), note="x", shut=True)
    exact = [[Fraction(a), Decimal(b)] for a, b in VALUES]
    for data in (frame, frame.convert_dtypes(), frame.to_dict("list"), VALUES, np.array(VALUES), exact):
        assert read_losses(data).values.tolist() == VALUES
    assert (read_losses(frame).names, read_losses(frame["b"]).names) == (("a", "b"), ("b",))
    assert read_losses(pd.DataFrame(VALUES)).names == ("X1", "X2")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (pd.DataFrame({"a": [1, None, 3, 4]}, index=[7, 8, 9, 10], dtype="Float64"), "a is missing in row 8"),
        (np.ma.masked_equal([1, 2, 9, 4], 9), "X1 is missing in row 2"),
        ([[1, 2], [3, "x"], [5, 6]], "in row 1, 'x' in column X2 is not a number"),
        ([1, 2, np.inf, 4], "X1 is inf in row 2"),
        ([[1, 2], [3]], "differ in length"),
        ({"a": [1, 2, 3], "b": [1]}, "one length"),
        ([1, 2], "at least 3 rows"),
        (None, "must be a CSV file's path"),
    ],
)
def test_bad_data_in_memory_is_refused_with_the_cause(data, cause):
    with pytest.raises(DomainError, match=cause):
        read_losses(data)
