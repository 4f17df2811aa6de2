"""The three outputs of training."""

import codecs
import itertools
import re

from hmmc.convert.hmmconverter.dialect import Edge, Model
from hmmc.convert.hmmconverter.numbers import Numbers
from hmmc.language.tree import encoding_of

_ATTRIBUTE = r"""\s++([^\s=/>]++)\s*+=\s*+(?:"([^"]*+)"|'([^']*+)')"""
_TO_OR_HIDDEN = re.compile(
    rf"<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>|(?P<to><to(?:{_ATTRIBUTE})*+\s*+/?>)", re.DOTALL
)
_INDENT = re.compile(r"(?:\r\n?|\n)?[ \t]*\Z")
# These codecs keep a byte-order mark as a character, so that it is written back as it was.
_MARKED = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def table_file(model: Model, numbers: Numbers) -> bytes:
    blocks = []
    for k, (table, values) in enumerate(zip(model.tables, numbers.tables, strict=True)):
        header = [model.table_ids.name(k), table.name, str(table.dim)]
        words = map("".join, itertools.product(model.alphabet.symbols, repeat=table.dim))
        lines = [
            f"{word}\t{value:g}" + (f"\t{pseudo:g}" if pseudo else "")
            for word, value, pseudo in zip(
                words, values.tolist(), table.pseudo.tolist(), strict=True
            )
            if value
        ]
        blocks.append("\n".join(["\t".join(filter(None, header)), *lines]))
    return ("\n\n".join(blocks) + ("" if numbers.tables[-1][-1] else "\n")).encode()


def parameter_file(model: Model, numbers: Numbers) -> bytes:
    return "".join(
        f"{model.parameter_ids.name(k)}\t{parameter.name}\t{numbers.parameters[k]:g}\n"
        for k, parameter in enumerate(model.parameters)
    ).encode()


def xml_file(original: bytes, model: Model, numbers: Numbers) -> bytes:
    """The file byte for byte, but for the transitions that were trained as part of a row."""
    encoding = next((name for mark, name in _MARKED.items() if original.startswith(mark)), None)
    encoding = encoding or encoding_of(original)
    text, numbering = original.decode(encoding), itertools.count()
    trained: dict[int, list[tuple[Edge, float]]] = {}
    for edge, value in zip(model.edges, numbers.transitions.tolist(), strict=True):
        if edge.trained:
            trained.setdefault(edge.tag, []).append((edge, value))

    def rewritten(match: re.Match[str]) -> str:
        if not match["to"] or (edges := trained.get(next(numbering))) is None:
            return match[0]
        *others, last = (_with_value(match[0], edge, value) for edge, value in edges)
        indent = _INDENT.search(text[max(match.start() - 200, 0) : match.start()])
        gap = indent[0] if indent else ""
        return "".join(f"{tag.removesuffix('>').removesuffix('/')}/>{gap}" for tag in others) + last

    return _TO_OR_HIDDEN.sub(rewritten, text).encode(encoding)


def _with_value(tag: str, edge: Edge, value: float) -> str:
    new = {"exp": f"{value:g}"} | ({"idref": f"S.{edge.target}"} if edge.from_all else {})

    def attribute(match: re.Match[str]) -> str:
        if match[1] not in new:
            return match[0]
        start, end = match.span(match.lastindex or 0)
        return tag[match.start() : start] + new[match[1]] + tag[end : match.end()]

    return re.sub(_ATTRIBUTE, attribute, tag)
