from collections import OrderedDict
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from types import MappingProxyType

import pytest

import xq4

INDIA = timezone(timedelta(hours=5, minutes=30))
ECHO = xq4.compile("[$value]", variables=["value"])


def echo(value):
    return ECHO.first(value=value)[0]


@pytest.mark.parametrize(
    ("value", "literal"),
    [
        (True, "true()"),
        (-(2**63), "-9223372036854775808"),
        (2**64, "18446744073709551616"),
        (Decimal("1.000000000000000000000000000000000000001"), "1.000000000000000000000000000000000000001"),
        (Decimal("1E-30"), "0.000000000000000000000000000001"),
        (0.1, "0.1e0"),
        (float("-inf"), "-1 div 0e0"),
        ("é𝄞", "'é𝄞'"),
        (b"\x00\xff", "xs:base64Binary('AP8=')"),
        (date(1, 2, 3), "xs:date('0001-02-03')"),
        (time(1, 2, 3, 500_000), "xs:time('01:02:03.5')"),
        (time(1, 2, tzinfo=timezone.utc), "xs:time('01:02:00Z')"),
        (datetime(2024, 2, 29, 1, 2, 3, 4), "xs:dateTime('2024-02-29T01:02:03.000004')"),
        (datetime(2024, 2, 29, tzinfo=INDIA), "xs:dateTime('2024-02-29T00:00:00+05:30')"),
        (-timedelta(days=1, minutes=61, microseconds=10), "xs:dayTimeDuration('-P1DT1H1M0.00001S')"),
        (timedelta(), "xs:dayTimeDuration('PT0S')"),
        ([1, [], None, (2, 3)], "[1, [], (), (2, 3)]"),
        ({"b": {1: None}, "a": (1, 2)}, "{'b': {1: ()}, 'a': (1, 2)}"),
    ],
)
def test_values_go_both_ways(value, literal):
    assert repr(xq4.evaluate(literal)) == repr([value])
    assert repr(echo(value)) == repr(value)
    assert xq4.evaluate(f"deep-equal($value, {literal})", value=value) == [True]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("xs:byte(3)", 3),
        ("xs:float(0.5)", 0.5),
        ("data(<a>1</a>)", "1"),
        ("xs:hexBinary('41')", b"A"),
        ("xs:gYear('2024')", "2024"),
        ("xs:yearMonthDuration('P14M')", "P1Y2M"),
        ("#xml:id", "Q{http://www.w3.org/XML/1998/namespace}id"),
        ("xs:date('2024-01-02+05:00')", date(2024, 1, 2)),
        ("xs:time('01:02:03.123456789')", time(1, 2, 3, 123456)),
        ("xs:dateTimeStamp('2024-01-02T00:00:00Z')", datetime(2024, 1, 2, tzinfo=timezone.utc)),
        ("jtree({'a': [1]})/a", [1]),
    ],
)
def test_values_that_only_come_back(text, expected):
    assert repr(xq4.evaluate(text)) == repr([expected])


def test_values_that_only_go_in():
    for sequence in range(1, 3), iter([1, 2]), {1, 2}, ((1,), None, (2,)), xq4.compile("1, 2").run():
        assert echo(sequence) == (1, 2)
    assert echo(bytearray(b"a")) == b"a"
    assert echo(MappingProxyType({"a": 1})) == {"a": 1}
    reordered = OrderedDict(a=1, b=2)
    reordered.move_to_end("a")
    assert list(echo(reordered)) == ["b", "a"]


def test_integers_longer_than_python_prints():
    assert xq4.evaluate("$n + 1", n=-(10**5000)) == [1 - 10**5000]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("count#1", "XPTY0004"),
        ("xs:date('12024-01-01')", "FODT0001"),
        ("xs:date('-0001-01-01')", "FODT0001"),
        ("xs:dayTimeDuration('P1000000001D')", "FODT0002"),
        ("{1: 'a', true(): 'b'}", "XQDY0137"),
        ("fold-left(1 to 100000, [], fn($inner, $n) { [$inner] })", "XPDY0130"),
        ("fold-left(1 to 100000, {}, fn($inner, $n) { {1: ($inner, 2)} })", "XPDY0130"),
    ],
)
def test_results_that_python_cannot_hold(text, code):
    with pytest.raises(xq4.Error, match=code):
        xq4.evaluate(text)


@pytest.mark.parametrize(
    ("value", "exception"),
    [
        (object(), TypeError),
        (1j, TypeError),
        ("\ud800", UnicodeError),
        (Decimal("NaN"), xq4.Error),
        ({(1, 2): 3}, xq4.Error),
        ({float("nan"): 1, float("nan"): 2}, xq4.Error),
        (datetime(2024, 1, 1, tzinfo=timezone(timedelta(seconds=1))), xq4.Error),
    ],
)
def test_objects_that_a_query_cannot_hold(value, exception):
    with pytest.raises(exception):
        echo(value)


@pytest.mark.parametrize("wrap", [lambda inner: [inner], lambda inner: {"a": inner}, lambda inner: [(inner, 1)]])
def test_deep_containers(wrap):
    value = 1
    for _ in range(200):
        value = wrap(value)
    assert echo(value) == value
    for _ in range(2000):
        value = wrap(value)
    with pytest.raises(xq4.Error, match="nested more than"):
        echo(value)


def test_cyclic_containers():
    array, mapping = [], {}
    array += [array, array]
    mapping["self"] = mapping
    for value in array, mapping:
        with pytest.raises(xq4.Error, match="contains itself"):
            echo(value)
