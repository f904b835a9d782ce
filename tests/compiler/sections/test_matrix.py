import openpyxl
import pytest

import relspec
from support import close, number, refusal


def inline(*rows):
    lines = "".join(f"  {name}: {row}\n" for name, row in zip("abcd", rows, strict=False))
    return f"matrix m {{\n{lines}}}\n"


@pytest.mark.parametrize(
    ("rows", "code", "place"),
    [
        (("[1, 2, 7]", "[_, 1]"), "matrix-shape", "7"),
        (("[1, 2]", "[1]"), "matrix-shape", "[1]"),
        ((), "matrix-shape", "m"),
        (("[1, 3]", "[0.5, 1]"), "matrix-reciprocal", "0.5"),
        (("[1, 3]", "[0.3, 1]"), "matrix-reciprocal", "0.3"),
        (("[1, 9]", "[0.12, 1]"), "matrix-reciprocal", "0.12"),
        (("[1, triangle(2, 3, 4)]", "[1/3, 1]"), "matrix-reciprocal", "1/3"),
        (("[1, 0]", "[_, 1]"), "range", "0"),
        (("[1, _]", "[-3, 1]"), "range", "-3"),
        (("[1, triangle(0, 1, 2)]", "[_, 1]"), "range", "triangle(0, 1, 2)"),
        (("[1, inf]", "[_, 1]"), "range", "inf"),
        (("[1, 1e13]", "[_, 1]"), "limit", "1e13"),
        (("[1, 3]", "[_, 2]"), "matrix-diagonal", "2"),
        (("[1, 3, _]", "[_, 1, _]", "[_, _, 1]"), "matrix-unconnected", "_"),
        (("[1, 3 h]", "[_, 1]"), "unit", "3 h"),
        (("[1, fuzzy([2], [1])]", "[_, 1]"), "type", "fuzzy([2], [1])"),
        (("3", "[_, 1]"), "type", "3"),
    ],
)
def test_an_error_points_at_the_cell(rows, code, place):
    found = refusal(inline(*rows))
    assert (found.code, found.labels[0].span.text) == (code, place)


def test_a_row_is_named_once():
    assert refusal("matrix m {\n a: [1, 1]\n a: [1, 1]\n}").code == "duplicate"


@pytest.mark.parametrize(
    ("upper", "lower", "ratio"),
    [
        ("3", "0.333", 3),
        ("0.33", "3", 1 / 3),
        ("8", "0.13", 8),
        ("6", "0.166", 6),
        ("0.333", "_", 1 / 3),
        ("_", "0.1429", 7),
        ("0.33", "_", 0.33),
        ("1.67", "0.6", 1 / 0.6),
        ("2.33", "0.43", 2.33),
    ],
)
def test_a_rounded_reciprocal_is_read_as_the_exact_one(upper, lower, ratio):
    model = inline(f"[1, {upper}]", f"[{lower}, 1]")
    assert number(model, "weights(m)[1].weight") == close(ratio / (1 + ratio))


def test_rows_may_be_computed_and_use_the_scales_words():
    model = 'import "std/scales" as scales\n'
    model += inline("[scales.strong ^ i for i in [0, 1]]", "[1 / scales.strong, scales.equal]")
    assert number(model, "weights(m)[1].weight") == close(5 / 6)


def test_a_fuzzy_cell_may_have_its_mirror_written_out():
    blank = inline("[1, triangle(2, 3, 5)]", "[_, 1]")
    for mirror in ("1 / triangle(2, 3, 5)", "triangle(0.2, 0.333, 0.5)"):
        written = blank.replace("_", mirror)
        assert number(written, "weights(m)[1].weight") == close(
            number(blank, "weights(m)[1].weight")
        )


FROM = 'matrix m from "m.csv"\n'


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\na,1,2,6\nb,1/2,1,3\nc,1/6,1/3,1\n",
        "item;a;b;c\r\nC;0,167;0,333;1\r\nA;1;2;6\r\n b ;0,5;1;3\r\n",
        "Made-up judgments\n\n,a,b,c\na,1,2,\nb,,1,3\nc,_,-,\n",
        ',a,b,c\na,1,"triangle(2, 2, 2)",6\nb,,1,3\nc,,,1\n',
    ],
)
def test_a_file_gives_what_the_rows_would(write, text):
    write("m.csv", text)
    table = relspec.loads(FROM).evaluate("weights(m)")
    assert table.columns == {"item": ["a", "b", "c"], "weight": close([0.6, 0.3, 0.1])}


def test_a_workbook(write):
    book = openpyxl.Workbook()
    for row in ([None, "a", "b"], ["a", 1, 3], ["b", 1 / 3, 1]):
        book.active.append(row)
    book.save(write("m.xlsx", ""))
    assert number('matrix m from "m.xlsx"', "weights(m)[1].weight") == close(0.75)


@pytest.mark.parametrize(
    ("rows", "code", "place"),
    [
        ("a,1,3\nb,3,1", "matrix-reciprocal", (3, "a")),
        ("a,1,0\nb,,1", "range", (2, "b")),
        ("a,1,03-Jan\nb,,1", "not-a-number", (2, "b")),
        ("a,1,3\nb,,2", "matrix-diagonal", (3, "b")),
        ("a,1,3", "matrix-shape", (1, "b")),
        ("a,1,3\nc,1/3,1", "matrix-shape", (3, "1")),
        ("a,1,3\na,1/3,1", "duplicate", (3, "1")),
        ("a,1,_\nb,_,1", "matrix-unconnected", (2, "b")),
        ("a,1,triangle(4;3;2)\nb,,1", "range", (2, "b")),
    ],
)
def test_an_error_in_a_file_names_its_row_and_column(write, rows, code, place):
    write("m.csv", f",a,b\n{rows}\n")
    found = refusal(FROM)
    assert (found.code, found.cell[1:]) == (code, place)
