import gzip
import io

import numpy as np
import pandas as pd
import pytest

from gcovnb import read_table
from gcovnb.reading import _formats

CLEAN = pd.DataFrame(
    {
        "größe": [1.5, -2.25, np.nan, 0.125],
        "net pay": [1234.5, 987.0, 2050.25, 1e6],
        "n": [3.0, 1.0, 4.0, 1.0],
    }
)
CSV = CLEAN.to_csv(index=False)
EUROPEAN = CLEAN.to_csv(index=False, sep=";", decimal=",")


def binary(write, **options):
    buffer = io.BytesIO()
    write(buffer, **options)
    return buffer.getvalue()


def read(content, **options):
    return read_table(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


FORMS = {
    "csv": CSV,
    "tsv": CLEAN.to_csv(index=False, sep="\t"),
    "bars": CLEAN.to_csv(index=False, sep="|"),
    "aligned": CLEAN.rename(columns={"net pay": '"net pay"'}).to_string(index=False),
    "r": '"größe" "net pay" "n"\n"1" 1.5 1234.5 3\n"2" -2.25 987 1\n'
    '"3" NA 2050.25 4\n"4" 0.125 1e+06 1\n',
    "pandas index": CLEAN.to_csv(),
    "gzip": gzip.compress(CSV.encode()),
    "xlsx": binary(CLEAN.to_excel, index=False, startrow=2, startcol=1),
    "parquet": binary(CLEAN.to_parquet),
    "bom": CSV.encode("utf-8-sig"),
    "utf-16": CSV.encode("utf-16"),
    "utf-16 unmarked": CSV.encode("utf-16-le"),
    "windows": CSV.replace("\n", "\r\n"),
    "old mac": CSV.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "declared separator": "sep=;\n" + EUROPEAN,
    "thousands": CSV.replace("1234.5", '"1,234.5"').replace("1000000.0", '"1,000,000"'),
    "european thousands": EUROPEAN.replace("1234", "1.234").replace(
        "2050", "2\u00a0050"
    ),
    "title": "Survey of 2024, second wave\n\n" + CSV,
    "padded title": "Survey,,\n,,\n" + CSV,
    "numpy header": "# " + CSV,
    "blank rows": CSV.replace("\n", "\n\n,,\n"),
    "padded cells": CSV.replace(",", " ,  "),
    "closing separators": CSV.replace("\n", ",\n"),
    "typographic minus": CSV.replace("-", "\u2212"),
    **{
        gap: CLEAN.to_csv(index=False, na_rep=gap)
        for gap in ("NA", "n/a", "#N/A", ".", "NULL")
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_gives_the_clean_result(form):
    pd.testing.assert_frame_equal(read(FORMS[form]), CLEAN)


def test_paths_and_text_buffers(tmp_path):
    (tmp_path / "table.dat").write_text(CSV, encoding="utf-8")
    assert read_table(tmp_path / "table.dat").equals(read_table(io.StringIO(CSV)))


def test_legacy_code_page_is_read_and_mentioned():
    with pytest.warns(UserWarning, match="Windows-1252"):
        pd.testing.assert_frame_equal(read(CSV.encode("cp1252")), CLEAN)
    assert list(read("рост,вес\n1,2\n".encode("cp1251"), encoding="cp1251")) == [
        "рост",
        "вес",
    ]


def test_identifiers_dates_and_text_are_set_aside():
    extra = CLEAN.assign(
        patientID=[7, 9, 12, 7], day="31.01.2024", note=["a, b", "", "3", "c"]
    )
    with pytest.warns(UserWarning, match="'patientID'.*'day'.*'note'"):
        table = read(extra.to_csv(index=False))
    pd.testing.assert_frame_equal(table, CLEAN)
    assert table.attrs["left_out"] == {
        "patientID": "identifier",
        "day": "date",
        "note": "text",
    }


def test_file_without_names():
    with pytest.warns(UserWarning, match="header=True"):
        assert read("1.5 2\n3 4\n").to_numpy().tolist() == [[1.5, 2], [3, 4]]
    assert list(read("400,450\n3,4\n", header=True)) == ["400", "450"]
    assert list(read(pd.DataFrame(np.eye(3) / 2).to_csv())) == ["0", "1", "2"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n3,oops\n5,6\n", "'oops' in row 3, column 'b'"),
        ("a,b\n1,<0.1\n3,4\n5,6\n", "'<0.1' in row 2, column 'b'"),
        ("a,b,a\n1,2,3\n", "'a' is a duplicate.*row 1.*columns 1 and 3"),
        ("a;b\n1,234;2\n5;6\n", "ambiguous.*'1,234' in row 2, column 'a'"),
        ("a;b\n1.5;2,5\n5;6\n", "mixes.*row 2, column 'a'.*row 2, column 'b'"),
        ("a,b,c\n1,2,3\n4,5\n7,8,9\n", "Row 3 has 2 cells"),
        ("a,b\n1,2\n4,5,6\n7,8\n", "Row 3 has 3 cells"),
        ("", "no rows"),
        ("a,b\n", "no rows"),
        ("a,b\nx,y\nz,w\n", "no column of numbers"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\r", "not a text table"),
        (gzip.compress(CSV.encode())[:-12], "damaged"),
        (b"PK\x03\x04 broken", "cannot be read as xlsx"),
        (
            binary(pd.DataFrame({"a": [1, "#DIV/0!", 2]}).to_excel, index=False),
            "DIV.*row 3",
        ),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "bytes",
)
def test_refuses_with_the_place(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_ambiguity_can_be_settled():
    assert read("a;b\n1,234;2\n", decimal=",").a[0] == 1.234
    assert read("a;b\n1,234;2\n", decimal=".").a[0] == 1234


def test_other_sheets_are_mentioned():
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as writer:
        CLEAN.to_excel(writer, sheet_name="one", index=False)
        (2 * CLEAN).to_excel(writer, sheet_name="two", index=False)
    with pytest.warns(UserWarning, match="'one', 'two'"):
        assert read(buffer.getvalue()).equals(CLEAN)
    assert read(buffer.getvalue(), sheet="two").equals(2 * CLEAN)


def test_limits(tmp_path, monkeypatch):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(_formats.SIZE_LIMIT + 1)
    with pytest.raises(ValueError, match="2 GB"):
        read_table(tmp_path / "large.csv")
    with pytest.raises(ValueError, match="1,000,000 columns"):
        read("1," * 1_100_000 + "1\n")
    promise = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    with pytest.raises(ValueError, match="250,000,000 cells"):
        read(binary(np.lib.format.write_array_header_1_0, d=promise))
    monkeypatch.setattr(_formats, "SIZE_LIMIT", 1000)
    with pytest.raises(ValueError, match="limit"):
        read(gzip.compress(b"1,2\n" * 1000))
