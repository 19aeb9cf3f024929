"""The one exception class."""

import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from xq4._stylesheet import Message


class Error(Exception):
    """An error in a query, in an input or in a run. A host function raises one for the query to catch."""

    __module__ = "xq4"

    def __init__(self, message: str, code: str = "FOER0000") -> None:
        super().__init__(message, code)
        self.message = message
        """What went wrong, without the code and the place."""
        self.code = code
        """A standard code such as `XPTY0004`, or else `Q{uri}local`."""
        self.source: str | None = None
        """The file or URI that `line` and `column` are in, if it has a name."""
        self.line: int | None = None
        """From 1: in the input if one was being read, and otherwise in the query."""
        self.column: int | None = None
        """In characters, from 1."""
        self.value: Any = None
        """The third argument of `fn:error`."""
        self.stack: list[str] = []
        """The functions and templates that led there, innermost first, each with its place."""
        self.messages: list[Message] = []
        """What a stylesheet had said before `Stylesheet.transform` failed."""

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.source, self.line, self.column) if part is not None)
        text = f"{self.code}: {self.message}" + (f" at {place}" if place else "")
        # A terminal would obey the control characters in a traceback, and the message may quote data.
        return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda control: f"\\u{ord(control[0]):04X}", text)
