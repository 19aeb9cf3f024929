"""The objects of lxml, ElementTree and NumPy. None of them is imported: whoever has such an object has done that."""

import copy
import sys
from typing import Any


def place_in_tree(node: Any) -> tuple[Any, list[int]] | None:
    """For an element or a tree: what to read as XML, and the way down from the document, as indexes among elements."""
    lxml, standard = sys.modules.get("lxml.etree"), sys.modules.get("xml.etree.ElementTree")
    if standard and isinstance(node, standard.ElementTree):
        return node.getroot(), []
    if standard and isinstance(node, standard.Element) and not callable(node.tag):
        return node, [0]
    if lxml and isinstance(node, lxml._ElementTree):
        return node.getroot(), []
    if not (lxml and isinstance(node, lxml._Element) and isinstance(node.tag, str)):
        return None
    way = []
    while (parent := node.getparent()) is not None:
        way.append(sum(1 for _ in node.itersiblings("*", preceding=True)))
        node = parent
    return node, [0, *reversed(way)]


def xml_of(element: Any) -> str:
    """An element as a document, without the text that follows it."""
    standard = sys.modules.get("xml.etree.ElementTree")
    if standard and isinstance(element, standard.Element):
        alone = copy.copy(element)
        alone.tail = None
        text = str(standard.tostring(alone, encoding="unicode"))
        # ElementTree writes a carriage return in text as it is, which a parser would turn into a line feed.
        return text.replace("\r", "&#13;")
    tree = element.getroottree()
    whole = tree if tree.getroot() is element else element
    return str(sys.modules["lxml.etree"].tostring(whole, encoding="unicode", with_tail=False))


def source_text(source: Any) -> str | None:
    """The XML of an element or a tree, or `None` for any other object."""
    place = place_in_tree(source)
    return None if place is None else xml_of(source if place[1] else place[0])


def from_numpy(value: Any) -> Any:
    """The Python object for a scalar or an array of NumPy, or `NotImplemented`."""
    numpy = sys.modules.get("numpy")
    if not (numpy and isinstance(value, (numpy.generic, numpy.ndarray))):
        return NotImplemented
    if isinstance(value, numpy.ndarray):
        element = value[()] if value.ndim == 0 else list(value)
        return None if element is numpy.ma.masked else element
    if isinstance(value, (numpy.datetime64, numpy.timedelta64)):
        # With a unit finer than Python's, `item` would give a bare count of ticks.
        is_fine = numpy.datetime_data(value.dtype)[0] in ("ns", "ps", "fs", "as")
        coarse = value.astype(f"{value.dtype.kind}8[us]") if is_fine else value
        item = coarse.item()
        if item is not None and (isinstance(item, int) or coarse != value):
            raise ValueError(f"Python's datetime types cannot hold {value!r}")
        return item
    if isinstance(value, numpy.floating):
        # A narrow float such as 0.1 keeps the digits that it prints with.
        return float(str(value))
    return NotImplemented if isinstance(value, numpy.complexfloating) else value.item()
