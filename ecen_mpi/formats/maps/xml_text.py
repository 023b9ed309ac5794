"""Parsing of XML as a stream, within the limits on size and nesting, and escaping of XML text."""

import re
from xml.parsers import expat

import numpy as np

from ecen_mpi.formats.text.source import MAX_DEPTH, Source
from ecen_mpi.support.errors import InputError

_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*>")
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"})


class XmlReader:
    """A parser of one XML file that builds no tree. A subclass handles the elements.

    `inside` holds the tags of the open elements, from the root, without their prefixes.
    """

    def __init__(self, source: Source, *, namespaces: bool = False) -> None:
        self.source = source
        self.inside: list[str] = []
        self._text: list[str] = []
        self._separator = " " if namespaces else ":"
        self._parser = parser = expat.ParserCreate("utf-8", " " if namespaces else None)
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        parser.CharacterDataHandler = self._text.append

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        """Handle a start tag, which is not yet in `inside`."""

    def closed(self, tag: str, name: str) -> None:
        """Handle an end tag, which is no longer in `inside`. `name` has its namespace too."""

    @property
    def line(self) -> int:
        """The line that the parser has reached."""
        return self._parser.CurrentLineNumber

    @property
    def text(self) -> str:
        """The text since the last start tag, without outer blanks."""
        return "".join(self._text).strip()

    def error(self, cause: str) -> InputError:
        """Return an InputError that names the line which the parser has reached."""
        return self.source.error(cause, self.line)

    def parse(self) -> None:
        """Parse the whole file. Raise InputError if it is damaged or past a limit."""
        self.source.require_parsable(self.source.survey.size)
        try:
            for number, block in enumerate(self.source.blocks()):
                # The text is decoded already, and blank lines before a declaration are an error.
                self._parser.Parse(_DECLARATION.sub(r"\1", block) if number == 0 else block)
            self._parser.Parse("", True)
        except expat.ExpatError as error:
            cause = f"the XML is damaged or truncated: {expat.ErrorString(error.code)}"
            raise self.source.error(cause, error.lineno) from None

    def _refuse_entity(self, *_: object) -> None:
        raise self.error("XML entities are not read, and map files need none")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if len(self.inside) == MAX_DEPTH:
            raise self.error(f"the XML is nested past the limit of {MAX_DEPTH} levels")
        tag = name.rpartition(self._separator)[2]
        self.opened(tag, attributes)
        self.inside.append(tag)
        self._text.clear()

    def _end(self, name: str) -> None:
        self.closed(self.inside.pop(), name)


def decimal(degrees: float) -> str:
    """Format degrees as a plain decimal number, since the GPX schema allows no exponent."""
    return np.format_float_positional(float(degrees), trim="-")


def escaped(text: str) -> str:
    """Return `text` escaped for XML, with U+FFFD for each character that XML forbids."""
    return _NOT_IN_XML.sub("\ufffd", text).translate(_ESCAPES)
