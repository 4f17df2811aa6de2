"""Reading <alphabet>, and the presets."""

from dataclasses import replace

from hmmc.language import limits
from hmmc.language.attributes import Attributes, parse_flag
from hmmc.language.tree import Element
from hmmc_runtime.errors import suggest
from hmmc_runtime.structure.alphabet import Alphabet

Code = tuple[str, tuple[int, ...]]  # a symbol, and the letters that it means

_AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
_IUPAC = "R=AG Y=CT S=CG W=AT K=GT M=AC B=CGT D=AGT H=ACT V=ACG N=ACGT"

# The letters, then the ambiguity codes. A code that means one letter is another spelling of it.
PRESETS = {
    "dna": ("ACGT", f"{_IUPAC} U=T"),
    "rna": ("ACGU", f"{_IUPAC.replace('T', 'U')} T=U"),
    "protein": (_AMINO_ACIDS, f"B=DN Z=EQ J=IL X={_AMINO_ACIDS} U=C O=K"),
}


def read_alphabet(element: Element, read: Attributes) -> Alphabet | None:
    """None after a fault."""
    n_faults = len(read.faults)
    if (plain := _read_letters(element, read)) is None:
        return None
    _check_distinct(element, plain, read)
    preset_codes = PRESETS[plain.preset][1].split() if plain.preset else []
    codes = {
        plain.fold(code[0]): (code[0], tuple(map(plain.symbols.index, code[2:])))
        for code in preset_codes
    }
    codes |= _read_codes(element, plain, read)
    if len(read.faults) > n_faults:
        return None
    return replace(
        plain,
        ambiguous=tuple(code for code in codes.values() if len(code[1]) > 1),
        aliases=tuple((symbol, means[0]) for symbol, means in codes.values() if len(means) == 1),
    )


def _read_letters(element: Element, read: Attributes) -> Alphabet | None:
    preset, listed = element.get("preset"), element.get("symbols")
    sensitive = read.get(element, "case-sensitive", parse_flag, False)
    if (preset is None) == (listed is None):
        cause = "<alphabet> needs either symbols or a preset"
        fix = 'write symbols="H T" or preset="dna"'
    elif preset is not None:
        if (preset := preset.strip().lower()) in PRESETS:
            return Alphabet(tuple(PRESETS[preset][0]), case_sensitive=sensitive, preset=preset)
        cause, fix = f"there is no preset {preset!r}", suggest(preset, PRESETS)
    else:
        symbols = tuple((listed or "").split())
        if 0 < len(symbols) <= limits.SYMBOLS:
            return Alphabet(symbols, case_sensitive=sensitive)
        cause = f"the alphabet has {len(symbols):,} symbols"
        fix = f"list 1 to {limits.SYMBOLS:,}, separated by spaces"
    read.fault(element, cause, fix)
    return None


def _read_codes(element: Element, plain: Alphabet, read: Attributes) -> dict[str, Code]:
    """The model's own ambiguity codes, by folded spelling."""
    children = element.findall("ambiguous")
    if len(children) > limits.AMBIGUITY_CODES:
        cause = f"the alphabet has {len(children):,} ambiguity codes"
        read.fault(element, cause, f"use at most {limits.AMBIGUITY_CODES:,}")
        return {}
    codes: dict[str, Code] = {}
    for child in children:
        if None in (child.get("symbol"), child.get("means")):
            continue
        symbol, means = child.get("symbol", "").strip(), child.get("means", "").split()
        if len(symbol.split()) != 1 or (key := plain.fold(symbol)) in codes or key in plain.codes:
            fix = "choose one symbol that is not in use yet"
            read.fault(child, f"{symbol!r} cannot be an ambiguity code", fix)
        elif not means:
            read.fault(child, f"{symbol!r} means nothing", "list the letters that it stands for")
        elif strays := [letter for letter in means if plain.fold(letter) not in plain.codes]:
            cause = f"{symbol!r} means {strays[0]!r}, which is not a letter"
            read.fault(child, cause, suggest(strays[0], plain.symbols))
        else:
            codes[key] = symbol, tuple(sorted({plain.codes[plain.fold(m)] for m in means}))
    return codes


def _check_distinct(element: Element, alphabet: Alphabet, read: Attributes) -> None:
    seen: dict[str, str] = {}
    for symbol in alphabet.symbols:
        if (twin := seen.get(alphabet.fold(symbol))) is not None:
            fix = "list it once" if twin == symbol else 'add case-sensitive="true"'
            read.fault(element, f"the alphabet has {symbol!r} twice", fix)
        seen[alphabet.fold(symbol)] = symbol
