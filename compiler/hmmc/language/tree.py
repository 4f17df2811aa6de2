"""From a file to an XML tree, with entities and the network off."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, cast

from lxml import etree

from hmmc.language import limits
from hmmc.language.faults import Place, fatal
from hmmc_runtime.errors import file_error

Element = etree._Element

_LIBXML_TEXT_LIMIT = 10_000_000
_WIDE_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
    b"<\0": "utf-16-le",
    b"\0<": "utf-16-be",
}
_NO_ENTITIES = "entities are not allowed", "write the text out, or use a <parameter>"
_DECLARATION = re.compile(r"\A\s*+<\?xml\s[^>]*+>")


def read_model_file(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            too_big = path.stat().st_size > limits.FILE_BYTES
            data = b"" if too_big else file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise file_error("read", path, error) from error
    if too_big or len(data) > limits.FILE_BYTES:
        cause = f"the file is larger than {limits.FILE_BYTES >> 20} MB"
        raise fatal(Place(str(path), 0), cause, "name the model first, then the sequences")
    return data


def encoding_of(data: bytes) -> str:
    """A byte-order mark outranks the declaration, which an editor does not update."""
    if marked := next((name for mark, name in _WIDE_MARKS.items() if data.startswith(mark)), None):
        return marked
    declared = re.match(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)""", data[:500])
    name = declared[1].decode() if declared else "utf-8"
    return "utf-8" if name.lower().startswith("utf") else name


def decode_xml(data: bytes, file: str) -> str:
    encoding = encoding_of(data)
    try:
        return data.decode(encoding)
    except (LookupError, ValueError) as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        fix = (
            'save it as UTF-8, or name its encoding: <?xml version="1.0" encoding="windows-1252"?>'
        )
        raise fatal(Place(file, line), f"the file is not {encoding} text", fix) from None


def parse_xml(data: bytes, file: str) -> Element:
    text = decode_xml(data, file).replace("\r\n", "\n").replace("\r", "\n")
    _check_before_parsing(text, file)
    text = _DECLARATION.sub(lambda match: "\n" * match[0].count("\n"), text)
    parser = etree.XMLParser(
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        huge_tree=len(text) > _LIBXML_TEXT_LIMIT,
    )
    try:
        root = etree.fromstring(text.encode(errors="replace"), parser)
    except etree.XMLSyntaxError as error:
        cause = re.sub(r", line \d+, column \d+$", "", " ".join(str(error.msg).split()))
        fix = "correct the XML; in text, write & as &amp; and < as &lt;"
        if not text.lstrip().startswith("<"):
            cause = "it does not begin with '<'" if text.strip() else "the file is empty"
            fix = "name an XML model here; sequences come after it"
        elif re.search("=\\s*[\u201c\u201d\u201e\u2018\u2019]", text):
            fix = 'put values in straight quotes, as in p="0.5"'
        place = Place(file, error.lineno or 1)
        raise fatal(place, f"this is not well-formed XML: {cause}", fix) from None
    # After a DOCTYPE, libxml2 only warns of an unknown entity, and drops it.
    for entry in cast(Iterable[Any], parser.error_log):
        if entry.type_name == "WAR_UNDECLARED_ENTITY":
            raise fatal(Place(file, entry.line), *_NO_ENTITIES)
    return root


def _check_before_parsing(text: str, file: str) -> None:
    """Refuse what would take the parser much time or memory."""
    if "<!DOCTYPE" in text and (found := re.search("<!(ENTITY|ATTLIST)", text)):
        raise fatal(Place(file, text.count("\n", 0, found.start()) + 1), *_NO_ENTITIES)
    for what, mark, most in (("states", "<state", limits.STATES), ("tags", "<", limits.TAGS)):
        if (number := text.count(mark)) > most:
            raise fatal(Place(file, 1), f"the model has {number:,} {what}", f"use at most {most:,}")


def place_of(element: Element, file: str) -> Place:
    return Place(file, int(element.sourceline or 0))  # type: ignore[call-overload]


def own_text(element: Element) -> str:
    """An element's text, without that of its comments and children."""
    return " ".join(filter(None, [element.text, *(child.tail for child in element)]))
