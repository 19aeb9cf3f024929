"""Whether the files that a processor wrote are a workload's right answer."""

import hashlib
import re
import xml.etree.ElementTree as ET
from collections.abc import Iterable, Iterator
from html.parser import HTMLParser
from pathlib import Path

XSL_FO = "{http://www.w3.org/1999/XSL/Format}"
# In a Schematron report.
INPUT_URI_ATTRIBUTES = ("document", "documents")


class Outline(HTMLParser):
    """Markup as lines, without what processors may choose: indentation, prefixes, escapes and generated identifiers."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: list[str] = []
        self.identifiers: dict[str, int] = {}

    def normalise(self, tag: str, name: str, value: str) -> str:
        if not tag.startswith("{") or tag.startswith(XSL_FO):
            page, mark, identifier = value.rpartition("#") if name == "href" else ("", "", value)
            if mark or name in ("id", "ref-id", "internal-destination") or (tag, name) == ("a", "name"):
                return f"{page}#{self.identifiers.setdefault(identifier, len(self.identifiers))}"
        # libxslt prints 20.736 where Saxon prints 20.735999999999997.
        return re.sub(r"\d+\.\d{12,}", lambda number: f"{float(number[0]):.10g}", " ".join(value.split()))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "meta" and {"http-equiv", "charset"} & dict(attrs).keys():
            return
        kept = sorted((name, value or "") for name, value in attrs if name not in INPUT_URI_ATTRIBUTES)
        self.lines.append(f"<{tag}" + "".join(f" {name}={self.normalise(tag, name, value)!r}" for name, value in kept))

    def handle_endtag(self, tag: str) -> None:
        self.lines.append(f"</{tag}")

    def handle_data(self, data: str) -> None:
        if text := re.sub(r"[ \t\r\n]+", " ", data).strip(" "):
            self.lines.append(text)

    def add_element(self, element: ET.Element) -> None:
        self.handle_starttag(element.tag, list(element.items()))
        self.handle_data(element.text or "")
        for child in element:
            self.add_element(child)
            self.handle_data(child.tail or "")
        self.handle_endtag(element.tag)


def canonical(form: str, files: Iterable[Path]) -> Iterator[str]:
    outline = Outline()
    for file in files:
        yield f"== {file.name}"
        match form:
            case "text":
                yield file.read_text(encoding="utf-8")
            case "xml":
                yield from (repr((e.tag, sorted(e.items()), len(e), e.text, e.tail)) for e in ET.parse(file).iter())
            case "outline":
                outline.add_element(ET.parse(file).getroot())
            case "html":
                raw = file.read_bytes()
                charset = re.search(rb"""charset=["']?([\w-]+)""", raw)
                outline.feed(raw.decode(charset[1].decode() if charset else "utf-8"))
                outline.close()
        yield from outline.lines
        outline.lines.clear()


def is_right(expected: str, out: Path) -> bool:
    """`expected` names a canonical form and gives its hash. The answer is in out/files/, or else it is out/result."""
    form = expected.partition(":")[0]
    try:
        text = "\n".join(canonical(form, sorted((out / "files").iterdir()) or [out / "result"]))
    except (ET.ParseError, OSError, ValueError, LookupError):
        return False
    return expected == f"{form}:{hashlib.sha256(text.encode()).hexdigest()}"
