"""Reading <emission> elements."""

import functools

from hmmc.language import limits
from hmmc.language.attributes import Attributes, parse_count, parse_counts, parse_flag, parse_name
from hmmc.language.family_reader import TAGS, FamilyReader
from hmmc.language.faults import fatal
from hmmc.language.holes import Holes
from hmmc.language.spec import Column, Emission, Factor
from hmmc.language.tables import TableShape, read_table, word_index
from hmmc.language.tree import Element, own_text
from hmmc_runtime.errors import counted, listing
from hmmc_runtime.structure.alphabet import Alphabet
from hmmc_runtime.structure.blueprint import NO_LETTERS


class EmissionReader:
    def __init__(
        self,
        read: Attributes,
        holes: Holes,
        alphabet: Alphabet | None,
        columns: tuple[Column, ...],
        sequences: int,
    ) -> None:
        self._read, self._holes, self._alphabet = read, holes, alphabet
        self._columns, self._sequences = columns, sequences  # 0 after a fault
        self._how_to_narrow = "lower its reads" if sequences > 2 else "lower its order, x or y"

    def emissions(self, named: list[tuple[Element, str]]) -> tuple[Emission, ...]:
        """All sizes are checked before any table is read."""
        shapes, total = [], 0
        for element, name in named:
            shapes.append(self._shape(element, name))
            total += self._size(element, name, sum(shapes[-1]))
            if total > limits.EMISSION_VALUES:
                cause = (
                    f"with {name!r} the emissions have {total:,} values, "
                    f"more than {limits.EMISSION_VALUES:,}"
                )
                raise fatal(self._read.place(element), cause, self._how_to_narrow)
        return tuple(
            self._emission(element, name, *shape)
            for (element, name), shape in zip(named, shapes, strict=True)
        )

    def _shape(self, element: Element, name: str) -> tuple[int, ...]:
        """The order, then the letters of each sequence; all 0 after a fault."""
        read, n_faults = self._read, len(self._read.faults)
        order, reads = read.get(element, "order", parse_count, 0), self._reads(element, name)
        if not any(reads) and len(read.faults) == n_faults:
            how = "let it read one" if "reads" in element.attrib else "give it x or y"
            cause = f"emission {name!r} reads no letter"
            read.fault(element, cause, f"{how}; a silent state has no emit")
        shape = (order, *reads) if len(read.faults) == n_faults else ()
        return shape + (0,) * (1 + max(self._sequences, 2) - len(shape))

    def _reads(self, element: Element, name: str) -> tuple[int, ...]:
        read, n = self._read, self._sequences
        if "reads" not in element.attrib:
            y = read.get(element, "y", parse_count, 0)
            return read.get(element, "x", parse_count, 0 if y else 1), y
        reads: tuple[int, ...] | None = read.get(element, "reads", parse_counts, None)
        if "x" in element.attrib or "y" in element.attrib:
            read.fault(element, f"emission {name!r} has both reads and x or y", "keep reads alone")
        elif reads is not None and n and len(reads) != n:
            cause = (
                f"reads of emission {name!r} has {counted(len(reads), 'number')}, "
                f"but the model has {counted(n, 'sequence')}"
            )
            read.fault(element, cause, "give one number for each, or change sequences in <hmm>")
        return reads or ()

    def _size(self, element: Element, name: str, width: int) -> int:
        alphabet = self._alphabet or Alphabet(("?",))
        if width > limits.WORD_LETTERS or alphabet.n_codes**width >= 1 << 63:
            cause = f"emission {name!r} spans {width:,} letters, which makes too many words"
            raise fatal(self._read.place(element), cause, self._how_to_narrow)
        return int(len(alphabet.symbols) ** width)

    def _emission(self, element: Element, name: str, order: int, *reads: int) -> Emission:
        n_letters = sum(reads)
        read, alphabet, values = self._read, self._alphabet, None
        factors = tuple(map(self._factor, element.iterfind("factor")))
        if factors and own_text(element).strip():
            cause = f"emission {name!r} has both values and factors"
            read.fault(element, cause, "keep one or the other")
        training, families = read.training(element), [e for e in element if e.tag in TAGS]
        reader = FamilyReader(read, self._holes, self._columns, name)
        components = tuple(each for e in families for each in reader.components(e, training))
        has_letters = bool(
            factors or own_text(element).strip() or (not self._columns and not families)
        )
        if alphabet is NO_LETTERS and (has_letters or order):
            cause = f"emission {name!r} is one of letters, but the model has no <alphabet>"
            read.fault(element, cause, "add one, or write a family such as <categorical>")
        elif not (has_letters or families or element.findall("*")):  # a stray child has its fault
            fix = 'give it a family, as in <normal of="..." mean="0" sd="1"/>'
            read.fault(element, f"emission {name!r} is empty", fix)
        elif alphabet and n_letters and has_letters and not factors:
            size, width = len(alphabet.symbols), order + n_letters
            index_of = functools.partial(word_index, alphabet=alphabet, width=width)
            shape = TableShape("emission", name, size**width, size**n_letters, index_of)
            values = read_table(element, shape, read, self._holes)
        letters, fixed = (
            (order, reads, values, factors),
            self._fixed(element, name, order + n_letters, bool(factors) or not has_letters),
        )
        return Emission(
            read.place(element),
            name,
            *letters,
            training,
            components,
            reader.numbers,
            has_letters,
            fixed,
        )

    def _factor(self, element: Element) -> Factor:
        read = self._read
        return Factor(
            read.place(element),
            read.get(element, "from", parse_name, ""),
            read.get(element, "take", parse_counts, None),
            read.get(element, "at", parse_counts, None),
            self._partners(element) if read.get(element, "complement", parse_flag, False) else (),
        )

    def _partners(self, factor: Element) -> tuple[int, ...]:
        symbols = self._alphabet.symbols if self._alphabet else ()
        pairs = "ACGU" if "U" in "".join(symbols).upper() else "ACGT"
        partner = str.maketrans(pairs + pairs.lower(), pairs[::-1] + pairs[::-1].lower())
        partners = [symbol.translate(partner) for symbol in symbols]
        if set(partners) == set(symbols) and {s.upper() for s in symbols} <= set(pairs):
            return tuple(map(symbols.index, partners))
        cause = f"the letters {listing(symbols)} have no complements"
        self._read.fault(factor, cause, "use the alphabet of DNA or RNA")
        return ()

    def _fixed(
        self, element: Element, name: str, width: int, has_no_values: bool
    ) -> tuple[int, ...]:
        if "fix" not in element.attrib or not (alphabet := self._alphabet) or not width:
            return ()
        if has_no_values:
            fix = "put it on the emission that holds the values, or on a family"
            self._read.fault(element, f"emission {name!r} has no values of its own to fix", fix)
            return ()

        def words(text: str) -> tuple[int, ...]:
            return tuple(word_index(word, alphabet, width) for word in text.split())

        return self._read.get(element, "fix", words, ())
