"""Reading <alphabet>, and the presets."""

from hmmc.language import limits
from hmmc.language.attributes import Attributes, parse_flag
from hmmc.language.tree import Element
from hmmc_runtime.errors import suggest
from hmmc_runtime.sequences.alphabet import Alphabet

_AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
_IUPAC = "R=AG Y=CT S=CG W=AT K=GT M=AC B=CGT D=AGT H=ACT V=ACG N=ACGT"

# The letters, then the ambiguity codes. A code that means one letter is another spelling of it.
PRESETS = {
    "dna": ("ACGT", f"{_IUPAC} U=T"),
    "rna": ("ACGU", f"{_IUPAC.replace('T', 'U')} T=U"),
    "protein": (_AMINO_ACIDS, f"B=DN Z=EQ J=IL X={_AMINO_ACIDS} U=C O=K"),
}


def read_alphabet(element: Element, read: Attributes) -> Alphabet | None:
    n_faults = len(read.faults)
    preset, listed = element.get("preset"), element.get("symbols")
    if (preset is None) == (listed is None):
        read.fault(
            element,
            "<alphabet> needs either symbols or a preset",
            'write symbols="H T" or preset="dna"',
        )
        return None
    if preset is not None and (preset := preset.strip().lower()) not in PRESETS:
        read.fault(element, f"there is no preset {preset!r}", suggest(preset, PRESETS))
        return None
    letters, codes = PRESETS[preset] if preset else ((listed or "").split(), "")
    plain = Alphabet(
        tuple(letters), case_sensitive=read.get(element, "case-sensitive", parse_flag, False)
    )
    if not 0 < len(letters) <= limits.SYMBOLS:
        read.fault(
            element,
            f"the alphabet has {len(letters):,} symbols",
            f"list 1 to {limits.SYMBOLS:,}, separated by spaces",
        )
        return None
    _check_distinct(element, plain, read)

    meanings = {
        plain.fold(code[0]): (code[0], tuple(map(letters.index, code[2:])))
        for code in codes.split()
    }
    own: set[str] = set()
    for child in element.findall("ambiguous")[: 65_000 - len(letters)]:
        symbol, means = child.get("symbol", "?").strip(), child.get("means", letters[0]).split()
        if (
            len(symbol.split()) != 1
            or plain.fold(symbol) in own
            or plain.fold(symbol) in plain.codes
        ):
            read.fault(
                child,
                f"{symbol!r} cannot be an ambiguity code",
                "choose one symbol that is not in use yet",
            )
        if not means:
            read.fault(child, f"{symbol!r} means nothing", "list the letters that it stands for")
        for letter in means:
            if plain.fold(letter) not in plain.codes:
                read.fault(
                    child,
                    f"{symbol!r} means {letter!r}, which is not a letter",
                    suggest(letter, letters),
                )
        own.add(plain.fold(symbol))
        meanings[plain.fold(symbol)] = (
            symbol,
            tuple(sorted({plain.codes.get(plain.fold(m), 0) for m in means})),
        )
    if len(read.faults) > n_faults:
        return None
    ambiguous = tuple(code for code in meanings.values() if len(code[1]) > 1)
    aliases = tuple((symbol, means[0]) for symbol, means in meanings.values() if len(means) == 1)
    return Alphabet(plain.symbols, ambiguous, aliases, plain.case_sensitive, preset)


def _check_distinct(element: Element, alphabet: Alphabet, read: Attributes) -> None:
    seen: dict[str, str] = {}
    for symbol in alphabet.symbols:
        if (twin := seen.get(alphabet.fold(symbol))) is not None:
            fix = "list it once" if twin == symbol else 'add case-sensitive="true"'
            read.fault(element, f"the alphabet has {symbol!r} twice", fix)
        seen[alphabet.fold(symbol)] = symbol
