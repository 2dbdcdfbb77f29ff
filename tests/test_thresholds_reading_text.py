"""Both sides of each threshold between a file's bytes and its cells.

Each entry is `name=(yes, no, question)`: the question is put for an input just on one
side of the threshold, and for one just on the other.
"""

import io
from string import ascii_lowercase
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

from gcovnb.reading import _body, _scales, _shape, _summaries
from gcovnb.reading._cells import from_frame
from gcovnb.reading._matrix import may_be_triangle, printed_matrix, ragged_rows
from gcovnb.reading._numbers import is_date, last_place
from gcovnb.reading._sideways import sign_of_features
from gcovnb.reading._text import Row, Text, cut, declared_encoding, split, widths


def table(**questions):
    @pytest.mark.parametrize("name", questions)
    def test(name):
        yes, no, question = questions[name]
        assert question(yes)
        assert not question(no)

    return test


def error(function, *arguments):
    try:
        function(*arguments)
    except ValueError as caught:
        return str(caught)
    return ""


def rows(text):
    return list(split(text, ","))


def stream(text):
    return Text(io.BytesIO(text.encode()), "utf-8")


def encoding_of(raw):
    return declared_encoding(io.BytesIO(raw))


def sampled(line, k):
    """Whether the sample reaches the row after k such lines."""
    return stream(f"{line}\n" * k + "z\n").sample(0).endswith("z\n")


def votes_as_data(*cells):
    return widths([Row(1, [*cells, ""]), Row(2, ["1"])])[1] == 0.5


def semicolon_wins(k):
    return cut("1;2,3\n" * k + "1;2;3,4\n1;2;3;4,5\n" * 5)[1] == ";"


test_text = table(
    encoding_bytes=(101, 100, lambda k: encoding_of(b"a\0" * k + b"ab" * 500)),
    zero_share=(9, 10, lambda k: encoding_of(b"\0\0" * k + b"a\0" * (50 - k))),
    newline_bytes=(
        65_535,
        65_536,
        lambda k: b"y" not in stream("x" * k + "\ry").block(0),
    ),
    line_limit=(
        50_000_000,
        49_999_999,
        lambda k: "50 MB" in error(stream("x" * k).block, 0),
    ),
    quoted_lines=(999, 1000, lambda k: b"z" in stream('"' + "\n" * k + 'z"').block(0)),
    sample_rows=(30, 31, lambda k: sampled("1", k)),
    long_row=(19_998, 19_999, lambda k: sampled("1" * k, 11)),
    row_weight=(6, 7, lambda k: sampled("1" * 100_000, k)),
    sample_lines=(99_999, 100_000, lambda k: sampled("#", k)),
    searched=(99_999, 100_000, lambda k: "not a text" in error(rows, "a" * k + "\x01")),
    voting_lines=(199, 200, lambda k: cut("\n" * k + "1;2\n")[1] == ";"),
    voting_cells=(19, 20, lambda k: votes_as_data(*[""] * k, "1")),
    voting_length=(16, 15, lambda k: votes_as_data("1" * k + "a" * 100)),
    digit_share=(11, 10, lambda k: votes_as_data("1" * k + "a" * (40 - k))),
    prose_weight=(9, 11, lambda k: widths(rows("title\n" * k + "1,2"))[2] > 0.5),
    even_share=(10, 9, semicolon_wins),
)


def quoted_whole(k):
    return "x" * k in _shape.about_end(rows("x" * k), shape(ABC))


test_numbers = table(
    date_length=(60, 61, lambda k: is_date("May".ljust(k - 4) + "2024")),
    shown=(30, 31, quoted_whole),
    most_decimals=(8, 9, lambda k: last_place(np.array([1 + 10.0**-k])) > 0),
    same_decimal=(9e-15, 11e-15, lambda e: last_place(np.array([1 + e])) == 1),
)

OFTEN = ["never", "often", "always"]


def coding(answers):
    return _scales.codings(from_frame(pd.DataFrame({"item": answers}))).get(0, {})


def spellings(k):
    return OFTEN + ["always" + "." * dots for dots in range(1, k - 2)]


def numbered(k):
    return [f"{point} - {ascii_lowercase[point]}x" for point in range(k)]


test_scales = table(
    answer_length=(59, 60, lambda k: _scales.is_answer("1 - ".ljust(k, "a"))),
    ranked_length=(80, 81, lambda k: _scales.ranks("(1)".rjust(k, "a"))),
    first_rows=(299, 300, lambda k: coding([""] * (k - 1) + ["NA", *OFTEN])),
    most_spellings=(30, 31, lambda k: coding(spellings(k))),
    ranked_answers=(100, 101, lambda k: len(coding(OFTEN * 100 + spellings(k))) == k),
    fewest_points=(3, 2, lambda k: coding(OFTEN[:k])),
    most_points=(11, 12, lambda k: coding(numbered(k) * 3)),
    rows_per_point=(6, 5, lambda k: coding((numbered(3) * 2)[:k])),
    most_strays=(2, 3, lambda k: _scales.stray_answer(pd.Series([*OFTEN, *"abc"[:k]]))),
)


def sideways(labels, columns=3, before=0):
    """Whether rows with these labels, after some other columns of text, seem features."""
    others = pd.DataFrame({**dict.fromkeys(range(before), "x"), "label": labels})
    return sign_of_features(pd.RangeIndex(columns), others.index, others)


test_sideways = table(
    fewest_features=(5, 4, lambda k: sideways(["otu1"] * k)),
    fewest_samples=(3, 2, lambda k: sideways(["otu1"] * 5, columns=k)),
    seen_labels=(101, 100, lambda k: sideways(["otu1"] * k + ["x"] * 300)),
    label_columns=(19, 20, lambda k: sideways(["otu1"] * 5, before=k)),
    label_length=(100, 101, lambda k: sideways(["_at".rjust(k, "1")] * 5)),
)

NOISE = np.random.default_rng(0).normal(20, 4, (250, 10))
X = NOISE[:40]
MEAN = X.mean(axis=0)


def summaries(*parts, labels=None):
    """How many of the stacked rows are summaries. `labels` are those of the last."""
    stacked = np.vstack(parts)
    if labels:
        labels = pd.Series([""] * (len(stacked) - len(labels)) + labels)
    return len(_summaries.summary_rows(stacked, labels))


def two_values(n, p, centre=100):
    """Rows ten above and ten below the centre, so that a match has the chance 1 / (n + 2)."""
    return np.outer(np.resize([centre - 10.0, centre + 10.0], n), np.ones(p))


def chance(body, value):
    sums = _summaries._sums(body)
    row = np.full(body.shape[1], float(value))
    return _summaries._Statistics(body, sums, 0 * row).chance(row, [row])


def searched(n, p, first=0.0):
    """The numbers of the columns in which summaries are sought."""
    frame = pd.DataFrame(np.tile(np.arange(p, dtype=float), (n, 1)))
    frame[0] = first
    return _summaries._some_numbers(from_frame(frame))[0].tolist()


def left_out(text):
    """How many rows of a text are left out, and the warning."""
    frame = pd.read_csv(io.StringIO(text), header=None)
    kept, notes = _summaries.without_summaries(from_frame(frame))
    return len(frame) - len(kept.rows), "".join(notes)


def with_notes(k):
    return left_out("a,1\nb,5\nc,2\n" + "Source: us,\n" * k)


def label_is_seen(k):
    lines = ["a,1.5", "b,5.5", "c,2.5", "Total,77"]
    return left_out("\n".join("0," * k + line for line in lines))[0]


def range_and_skew(n):
    body = two_values(n, 2, 25)
    return summaries(body, [20, 20], [77, 77], labels=["range", "skew"]) == 2


test_summaries = table(
    half_unit=(0.005, 0.00502, lambda d: summaries(X - MEAN + 20.25 + d, [20.25] * 10)),
    single_error=(9e-8, 11e-8, lambda e: summaries(X, MEAN * (1 + e))),
    matching_share=(6, 5, lambda k: summaries(X, MEAN + (np.arange(10) >= k))),
    compared_rows=(499, 500, lambda n: chance(two_values(n, 1), 110) == 1),
    common_share=(9, 10, lambda k: chance(np.eye(100)[:k].sum(axis=0)[:, None], 1) < 1),
    far_out=(139, 141, lambda value: chance(two_values(400, 1), value) == 1 / 402),
    miss_factor=(
        53,
        52,
        lambda n: summaries(two_values(n, 3), [100, 100, 77], labels=["M"]),
    ),
    no_match=(43, 42, range_and_skew),
    closing_rows=(12, 13, lambda k: summaries(X, *[MEAN] * k) == k),
    opening_rows=(3, 4, lambda k: summaries(*[MEAN] * k, X) == k),
    near_labels=(
        199,
        198,
        lambda k: summaries(NOISE, labels=["Mean", *[""] * k, "Mean"]),
    ),
    named_chance=(99, 98, lambda n: summaries(two_values(n, 1), [100], labels=["M"])),
    unnamed_chance=(315, 314, lambda n: summaries(two_values(n, 2), [100, 100])),
    unnamed_rows=(5, 4, lambda n: summaries(X[:n], X[:n].mean(axis=0))),
    block_chance=(
        30,
        29,
        lambda n: summaries(two_values(n, 2, 25), [20, 20], labels=["range"]),
    ),
    counter_rows=(50, 49, lambda k: searched(200, 3, np.arange(200) % k) == [1, 2]),
    column_spread=(39, 40, lambda p: 1 in searched(20, p)),
    tested_columns=(8, 9, lambda p: len(searched(20, p)) == p),
    long_table=(19_999, 20_000, lambda n: len(searched(n, 5)) == 5),
    long_columns=(4, 5, lambda p: len(searched(20_000, p)) == p),
    first_cells=(9, 10, lambda k: searched(60, 1, ["x"] * k + ["1"] * (60 - k))),
    note_rows=(20, 21, lambda k: with_notes(k)[0] == k),
    leading_columns=(2, 3, label_is_seen),
    listed_rows=(6, 5, lambda k: "..." in with_notes(k)[1]),
)


def test_a_named_row_that_matches_only_by_chance_is_kept():
    body = [[np.nan] * 3, [np.nan, 1, 1], [np.nan] * 3]
    assert summaries(body, [0, 1, 1], labels=["n"]) == 0


DATA = "1.5,2.5,3.5\n2.5,1.5,4.5\n"
ABC = "a,b,c\n" + DATA * 150


def shape(text):
    return _shape.find_shape(rows(text), None)


def named(text):
    return shape(text).names[-1] != f"V{shape(text).width}"


def first_of_two_tables(n, p):
    first = "a," * (p - 1) + "a\n" + ("1," * (p - 1) + "1\n") * (n - 1)
    return _shape._width(rows(first + "d,e,f,g\n" + "1,2,3,4\n" * 20)) == p


def judged(n, k):
    """Whether a number in row k of n is seen."""
    return (
        1
        in _shape._columns(rows("1,\n" * k + "1,1\n" + "1,\n" * (n - k - 1)), 2).numeric
    )


def number_is_found(k):
    text = ("a," * 39 + "a\n") * 10 + "a," * (40 - k) + "1" + ",a" * (k - 1)
    return _shape._columns(rows(text), 40).numeric


def worded(k):
    return _shape._columns(rows("1,x\n" * (20 - k) + "1,often\n" * k), 2).worded


def is_header(words):
    row = Row(1, ["1", "2", *ascii_lowercase[:words]])
    return _shape._is_header(row, _shape.Shape(words + 2, [*range(words + 2)], []))


def codes_join_the_header(k):
    """With a word in the corner of the kth row below them."""
    below = "7,1,2\n" * (k - 1) + "x,1,2\n" + "7,1,2\n" * 30
    return shape("a,b,c\ncodes,5,5\n" + below).start == 2


def outlier_is_out_of_sight(k):
    below = "".join(f"{j % 2},{j % 3}\n" for j in range(k))
    return named(f"91,92\n{below}99,99")


def header_begins_at_the_top(k):
    text = "x,x,x\n" * k + ABC
    return _shape._header_rows(rows(text), k, shape(ABC))[0] == 0


test_shape = table(
    table_rows=(5, 4, lambda n: first_of_two_tables(n, 3)),
    table_columns=(3, 2, lambda p: first_of_two_tables(5, p)),
    last_cells=(30, 31, number_is_found),
    short_sample=(40, 39, lambda n: judged(n, 12) or judged(n, 13)),
    short_top=(10, 9, lambda k: judged(20, k)),
    long_top=(10, 9, lambda k: judged(40, k)),
    judged_rows=(78, 79, lambda n: judged(n, 21)),
    judged_columns=(199, 200, lambda p: 1 in shape("1," * (p - 1) + "1").numeric),
    answer_share=(8, 7, worded),
    name_digits=(8, 9, lambda k: named(f"0,1,{2:0{k}}\n{DATA}")),
    first_year=(1800, 1799, lambda year: named(f"{year},1900,2000\n{DATA}")),
    last_year=(2200, 2201, lambda year: named(f"1900,2000,{year}\n{DATA}")),
    chance_run=(4, 3, lambda k: _shape._numbered([*"0123"[:k]], True)),
    fewest_below=(5, 4, lambda n: named(",4,5\n" + "x,1,2\n" * n)),
    far_ranges=(3.6, 3.4, lambda x: named(f"{x},9.5\n" + "0,0\n1,1\n" * 18)),
    unlike_chance=(30, 29, lambda n: named("3,4\n" + "1.5,2.5\n" * n)),
    shown_name=(
        60,
        61,
        lambda k: "x" * k in shape(f"a{(',' + 'x' * k) * 2}\n{DATA}").twice["x" * k],
    ),
    words_per_value=(5, 4, is_header),
    corners=(3, 4, codes_join_the_header),
    dense_rows=(4, 5, lambda k: named("1,2,3\n" * k + ABC)),
    sparse_rows=(50, 51, lambda k: named("1,,\n" * k + ABC)),
    preamble_rows=(499, 500, lambda k: shape("title\n" * k + ABC).names == [*"abc"]),
    rows_below=(39, 38, outlier_is_out_of_sight),
    stray_rows=(
        3,
        2,
        lambda k: "numbers above" in str(shape("1,2,3,4\n" * k + ABC).notes),
    ),
    rows_over_names=(4, 5, header_begins_at_the_top),
    rows_under_names=(
        10,
        11,
        lambda k: shape("a,b,c\n" + "x,y,z\n" * k + DATA * 30).start > k,
    ),
    look_ahead=(9, 8, codes_join_the_header),
)

TRIANGLE = "1\n.5,1\n.2,.3,1"


def matrix(text):
    """The names of the matrix that a text prints, if it does."""
    found = printed_matrix(rows(text), None)
    return found[0].columns.tolist() if found else []


def stairs(k):
    return may_be_triangle(
        rows(("1," * 20 + "\n") * 9 + "\n".join("1," * (j + 1) for j in range(k)))
    )


def row_n_is_a_variable(k):
    header = [*"abc"[:k], "N", *"abc"[k:]]
    body = "a,1\nb,.5,1\nc,.2,.3,1\nN,.1,.1,.1,1"
    return len(matrix(",".join(header) + "\n" + body)) == 4


def last_label_is_a_name(k):
    label = " ".join(["word"] * k)
    return label in matrix(f"a,.5,.2,.1\nb,.3,.1\nc,.2\n{label}")


test_matrix = table(
    stair_rows=(6, 5, stairs),
    starred_rows=(6, 5, lambda k: may_be_triangle(rows(".5*,.5*\n" * k))),
    covariance_slack=(-2.0016, -2.0024, lambda c: matrix(f"4\n{c},4\n{c},{c},4")),
    correlation_slack=(-0.59, -0.61, lambda r: matrix(f"a\nb,{r}\nc,{r},{r}")),
    fewest_variables=(
        3,
        2,
        lambda p: matrix("\n".join(["# title", *TRIANGLE.split()[:p]])),
    ),
    label_words=(5, 6, last_label_is_a_name),
    leading_names=(3, 2, row_n_is_a_variable),
    spare_rows=(36, 37, lambda k: matrix(TRIANGLE + "\nNote" * k)),
    rows_per_variable=(57, 58, lambda k: matrix(TRIANGLE + "," * 7 + "\nNote" * k)),
    spare_columns=(23, 24, lambda k: matrix("1" + "," * (k - 1) + TRIANGLE[1:])),
    trimmed_width=(12, 13, lambda k: matrix("1\n----\n.5,1\n.2,.3,1" + "," * (k - 3))),
    title_rows=(14, 15, lambda k: matrix("# title\n" * k + TRIANGLE)),
    regular_share=(
        70,
        71,
        lambda k: ragged_rows(",", rows("1,2,3\n" * k + "1\n" * (100 - k))),
    ),
)


def parsed(block, width, texts=()):
    none = frozenset()
    return _body._BlockParser(width, ",", ".", frozenset(texts), none, none, False)(
        block
    )


def folded(width, *texts):
    """Only the parser for wide tables keeps as text the digits in a column of text."""
    return parsed(b"1," * (width - 1) + b"1", width, texts)[0][0].texts


def parser(text, sample=""):
    body = rows(text)
    more = _body.Rest(stream(""), sample, ",")
    return _body._parser(body, len(body[0].cells), more, ".", frozenset())


def blocks(kilobytes):
    return len(list(_body._pieces(stream(("1" * 999 + "\n") * kilobytes), None)))


def data_after_notes_are_seen(k):
    more = _body.Rest(stream("a note\n" * k + "1,2,3\n"), ABC, ",")
    with patch.object(_body, "BLOCK", 1):
        return error(_body.read_body, rows(ABC), shape(ABC), None, frozenset(), more)


test_body = table(
    piece=(50_000, 50_001, lambda k: len(parsed(b"x\n" + b"x" * (k - 3), 2)) == 1),
    pieces=(4000, 4001, lambda n: len(parsed((b"x" * 99 + b"\n") * n, 2)) == 8),
    wide=(1001, 1000, lambda p: folded(p, 0)),
    left_edge=(49, 50, lambda j: folded(1001, j)),
    edges=(98, 99, lambda k: folded(1001, 0, 1001 - k)),
    block=(8001, 8002, lambda k: blocks(k) == 1),
    model_rows=(199, 200, lambda k: "?" in parser("1,2\n" * k + "1,?").gaps),
    model_columns=(499, 500, lambda k: "?" in parser("1," * k + "?").gaps),
    padding_length=(19_997, 19_998, lambda k: parser("1,2", "\n, " + "1" * k).padded),
    end_rows=(100, 101, data_after_notes_are_seen),
)
