"""From a file to an XML tree, with entities and the network off."""

import codecs
import re
from pathlib import Path

from lxml import etree

from hmmc.language import limits
from hmmc.language.faults import Fault, ModelError, Place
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
        raise ModelError(
            Fault(Place(str(path), 0), cause, "name the model first, then the sequences")
        )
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
    except (LookupError, UnicodeError) as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        fix = (
            'save it as UTF-8, or name its encoding: <?xml version="1.0" encoding="windows-1252"?>'
        )
        raise ModelError(
            Fault(Place(file, line), f"the file is not {encoding} text", fix)
        ) from None


def parse_xml(data: bytes, file: str) -> Element:
    text = decode_xml(data, file).replace("\r\n", "\n").replace("\r", "\n")
    text = _DECLARATION.sub(lambda match: "\n" * match[0].count("\n"), text)
    if "<!DOCTYPE" in text and (at := text.find("<!ENTITY")) >= 0:
        place = Place(file, text.count("\n", 0, at) + 1)
        raise ModelError(
            Fault(place, "entities are not allowed", "write the text out, or use a <parameter>")
        )
    parser = etree.XMLParser(
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        huge_tree=len(text) > _LIBXML_TEXT_LIMIT,
    )
    try:
        return etree.fromstring(text.encode(errors="replace"), parser)
    except etree.XMLSyntaxError as error:
        cause = re.sub(r", line \d+, column \d+$", "", " ".join(str(error.msg).split()))
        fix = "correct the XML; in text, write & as &amp; and < as &lt;"
        if not text.lstrip().startswith("<"):
            cause, fix = (
                "it does not begin with '<'",
                "name an XML model here; sequences come after it",
            )
        raise ModelError(
            Fault(Place(file, error.lineno or 1), f"this is not well-formed XML: {cause}", fix)
        ) from None


def place_of(element: Element, file: str) -> Place:
    return Place(file, int(element.sourceline or 0))  # type: ignore[call-overload]


def own_text(element: Element) -> str:
    """An element's text, without that of its comments and children."""
    return " ".join(filter(None, [element.text, *(child.tail for child in element)]))
