import pytest

import relspec
from support import close, number, refusal

TIERS = 'import "std/tiers" as tiers'


@pytest.mark.parametrize(
    ("availability", "name"),
    [
        ("0.98999", "low"),
        ("99%", "ordinary"),
        ("990 / 1000", "ordinary"),
        ("0.995", "medium"),
        ("0.999", "reliable"),
        ("0.9990001", "high"),
        ("9999 / 10000", "fault tolerant"),
        ("0.9999899999", "fault tolerant"),
        ("99999 / 100000", "failure free"),
        ("1", "failure free"),
    ],
)
def test_the_class_of_an_availability(availability, name):
    assert relspec.loads(TIERS).evaluate(f"band({availability}, tiers.classes)") == name


def test_yearly_downtime():
    names = ("ordinary", "reliable", "fault_tolerant", "failure_free")
    found = [number(TIERS, f"tiers.{name}_downtime") for name in names]
    assert found == close([87.6, 8.76, 0.876, 0.0876])


def test_bands_take_lists_and_units():
    question = 'band([1 min, 1 h, inf], ["short", 60 min, "long"])'
    assert relspec.loads("").evaluate(question) == ["short", "long", "long"]


@pytest.mark.parametrize(
    ("question", "code"),
    [
        ('band(1, ["a", 2, "b", 1, "c"])', "range"),
        ('band(1, ["a", 2])', "type"),
        ('band(1, [2, "a", 3])', "type"),
        ('band(1, ["a", 2 h, "b"])', "unit"),
        ('band(triangle(1, 2, 3), ["a", 2, "b"])', "type"),
    ],
)
def test_bad_bands(question, code):
    assert refusal("", question).code == code
