"""Fits results to Spark's types. Spark itself turns a value that does not fit into null, or wraps it around."""

import decimal
from collections.abc import Callable
from typing import Any

from pyspark.sql import types

import xq4

Converter = Callable[[Any], object]

_WHOLE = (
    "if (. instance of xs:numeric and . != round(.)) "
    "then error(#err:FORG0001, string() || ' is not a whole number') else "
)
_CASTS: dict[type, str] = {
    types.StringType: "string()",
    types.BooleanType: "xs:boolean(.)",
    types.ByteType: _WHOLE + "xs:byte(.)",
    types.ShortType: _WHOLE + "xs:short(.)",
    types.IntegerType: _WHOLE + "xs:int(.)",
    types.LongType: _WHOLE + "xs:long(.)",
    types.FloatType: "xs:float(.)",
    types.DoubleType: "xs:double(.)",
    types.DecimalType: "xs:decimal(.)",
    types.BinaryType: "xs:base64Binary(.)",
    types.DateType: "xs:date(.)",
    types.TimestampType: "adjust-dateTime-to-timezone(xs:dateTime(.))",
    types.DayTimeIntervalType: "xs:dayTimeDuration(.)",
}


def converter(target: types.DataType, nullable: bool = True) -> Converter:
    """A function from a sequence (`None`, an item or a tuple) to a value of the type."""
    if isinstance(target, types.ArrayType):
        return _array(target)
    convert = _item(target)

    def one(value: Any) -> object:
        if isinstance(value, tuple):
            if len(value) > 1:
                raise _mismatch(target, f"{len(value)} items")
            value = value[0] if value else None
        if value is None and not nullable:
            raise _mismatch(target, "no item")
        return None if value is None else convert(value)

    return one


def _mismatch(target: types.DataType, found: str) -> xq4.Error:
    return xq4.Error(f"expected one {target.simpleString()}, found {found}", "XPTY0004")


def _array(target: types.ArrayType) -> Converter:
    member = converter(target.elementType, target.containsNull)
    has_arrays = isinstance(target.elementType, types.ArrayType)

    def array(value: Any) -> object:
        items = value if isinstance(value, tuple) else () if value is None else (value,)
        # One array gives its members, unless it is itself a member of an array of arrays.
        only = items[0] if len(items) == 1 else None
        if isinstance(only, list) and (not has_arrays or all(isinstance(each, list) for each in only)):
            items = tuple(only)
        return [member(item) for item in items]

    return array


def _item(target: types.DataType) -> Converter:
    if isinstance(target, types.StructType):
        fields = [(field.name, converter(field.dataType, field.nullable)) for field in target.fields]
        return lambda item: tuple(convert(_as_map(target, item).get(name)) for name, convert in fields)
    if isinstance(target, types.MapType):
        return _map(target)
    if type(target) not in _CASTS:
        raise ValueError(f"a result cannot have the type {target.simpleString()}")
    cast = xq4.compile(_CASTS[type(target)])

    def atom(item: Any) -> Any:
        if isinstance(item, list | dict):
            raise _mismatch(target, "an array" if isinstance(item, list) else "a map")
        try:
            return cast.first(item)
        except xq4.Error as error:
            # Its place is in the cast, which the caller did not write.
            raise xq4.Error(error.message, error.code) from None

    if isinstance(target, types.DecimalType):
        return lambda item: _fitted(target, atom(item))
    if isinstance(target, types.StringType):
        return lambda item: item if isinstance(item, str) else item.text if isinstance(item, xq4.Node) else atom(item)
    return atom


def _map(target: types.MapType) -> Converter:
    key, value = converter(target.keyType, False), converter(target.valueType, target.valueContainsNull)

    def entries(item: Any) -> object:
        converted = {key(name): value(entry) for name, entry in _as_map(target, item).items()}
        if len(converted) < len(item):
            raise xq4.Error(f"two keys are the same {target.keyType.simpleString()}", "XQDY0137")
        return converted

    return entries


def _as_map(target: types.DataType, item: object) -> dict[object, object]:
    if not isinstance(item, dict):
        raise _mismatch(target, "an item that is not a map")
    return item


def _fitted(target: types.DecimalType, number: decimal.Decimal) -> decimal.Decimal:
    """Rounds to the scale, as Spark's own casts do."""
    context = decimal.Context(prec=target.precision, rounding=decimal.ROUND_HALF_UP, traps=[decimal.InvalidOperation])
    try:
        return context.quantize(number, decimal.Decimal((0, (1,), -target.scale)))
    except decimal.InvalidOperation:
        raise xq4.Error(f"{number} does not fit {target.simpleString()}", "FOCA0001") from None
