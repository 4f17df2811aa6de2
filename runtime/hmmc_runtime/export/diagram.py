"""A model's state diagram, as DOT, and as a picture if Graphviz is installed."""

import colorsys
import html
import math
import shutil
import subprocess
from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.engine.compiled import Compiled
from hmmc_runtime.errors import HmmcError
from hmmc_runtime.structure.blueprint import (
    END,
    NO_COLUMN,
    SEQUENCE_NAMES,
    START,
    Blueprint,
    Duration,
    Emission,
    State,
)

# The palette of Okabe and Ito, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c7a00")
_INK, _GREY = "#22272e", "#7d8590"
_MOST_COLUMNS = 12
_MOST_WORDS = 6  # of an emission, listed in a state's box
_KEY_COLUMNS = 8
_NOTEBOOK_EDGES, _NOTEBOOK_SECONDS = 300, 5


def colour_of(index: int) -> str:
    """A label has the same colour in every picture."""
    if index < len(_COLOURS):
        return _COLOURS[index]
    channels = colorsys.hls_to_rgb(index * 0.618 % 1, 0.42, 0.55)  # the golden ratio spreads hues
    return "#" + bytes(round(255 * channel) for channel in channels).hex()


def to_dot(compiled: Compiled, entries: Floats, hide_below: float = 0) -> str:
    """Nodes are numbered, so a name stands only in a label, where it is escaped."""
    blueprint, transitions = compiled.blueprint, compiled.blueprint.transitions
    probabilities = entries[compiled.entry_map.transitions].tolist()
    varying = compiled.entry_map.varying
    formulas = {i: varying.text_of(i) for i in varying.varying} if varying else {}
    shown = [i for i, p in enumerate(probabilities) if p >= hide_below or i in formulas]
    ends = ["start", "end"] if any(transitions.targets[i] == END for i in shown) else ["start"]
    fixed = _fixed_words(blueprint)
    font = 'fontname="Helvetica,Arial,sans-serif"'
    lines = [
        "digraph model {",
        f"  graph [rankdir=LR, pad=0.2, nodesep=0.35, ranksep=0.45, {font}, fontsize=11]",
        f"  graph [label=<{_key(blueprint, hide_below)}>]",
        f'  node [shape=box, style="rounded,filled", color="{_GREY}", fillcolor=white]',
        f'  node [{font}, fontsize=13, fontcolor="{_INK}", penwidth=1.5, margin=0.08]',
        f'  edge [{font}, fontsize=10, fontcolor="{_INK}", color="{_GREY}", arrowsize=0.7]',
        *(
            f'  {end} [shape=circle, width=0.5, margin=0, fontsize=11, fillcolor="#eef0f2"]'
            for end in ends
        ),
        *(
            f"  s{index} [{_state(compiled, entries, state, fixed)}]"
            for index, state in enumerate(blueprint.states)
        ),
    ]
    nodes = {START: "start", END: "end"}
    for i in shown:
        source, target, p = transitions.sources[i], transitions.targets[i], probabilities[i]
        weight = f"penwidth={0.6 + 1.6 * math.sqrt(p):.2f}" if p else "style=dotted"
        tail, head = (nodes.get(state, f"s{state}") for state in (source, target))
        style = (
            f"label=< {_text(formulas[i])} >, style=dashed"
            if i in formulas
            else f'label=" {_number(p)} ", {weight}'
        )
        lines.append(f"  {tail} -> {head} [{style}]")
    return "\n".join([*lines, "}", ""])


def lay_out(dot: str, file_format: str, seconds: float) -> bytes:
    """The picture that Graphviz makes of the DOT, if it does so in time."""
    if not (program := shutil.which("dot")):
        raise HmmcError(
            "a picture needs the program dot: run `apt install graphviz` or "
            "`brew install graphviz`, or write a .dot file, which needs neither"
        )
    command = [program, f"-T{file_format}", *(["-Gdpi=144"] if file_format == "png" else [])]
    try:
        done = subprocess.run(
            command, input=dot.encode(), capture_output=True, timeout=seconds, check=False
        )
    except subprocess.TimeoutExpired:
        raise HmmcError(
            f"Graphviz has not laid the model out in {seconds:g} s: "
            "draw fewer transitions with --hide-below, or write a .dot file"
        ) from None
    except OSError as error:
        raise HmmcError(f"cannot run {program}: {error.strerror}") from error
    if done.returncode:
        raise HmmcError(f"Graphviz failed: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout


def diagram_bundle(compiled: Compiled, entries: Floats) -> dict[str, str]:
    """For Jupyter, which shows the model's repr if the bundle is empty."""
    if len(compiled.blueprint.transitions.sources) > _NOTEBOOK_EDGES:
        return {}
    try:
        picture = lay_out(to_dot(compiled, entries), "svg", _NOTEBOOK_SECONDS)
    except HmmcError:
        return {}
    return {"image/svg+xml": picture.decode()}


def _state(compiled: Compiled, entries: Floats, state: State, fixed: dict[str, str]) -> str:
    name = _text(state.name)
    if state.emission is None:
        return f'shape=ellipse, style="dashed,filled", width=0.5, label=<{name}>'
    emission = compiled.blueprint.emissions[state.emission]
    rows = _emission_rows(compiled, entries, emission) if emission.has_letters else ""
    rows += _family_rows(compiled, entries, state.emission)
    sources = (compiled.blueprint.emissions[f.source] for f in emission.factors if f.complement)
    notes = list(dict.fromkeys(f"complement of {source.name}" for source in sources))
    notes += [fixed[emission.name]] if emission.name in fixed else []
    notes += [_stay(state.duration, entries)] if state.duration else []
    rows += "".join(f"<tr>{_cell(note, columns=2)}</tr>" for note in notes)
    colour = colour_of(state.labels[0][0])
    return (
        f'color="{colour}", fillcolor="{_tint(colour)}", '
        f'label=<<table border="0" cellspacing="0" cellpadding="1">'
        f'<tr><td colspan="2"><b>{name}</b></td></tr>{rows}</table>>'
    )


def _fixed_words(blueprint: Blueprint) -> dict[str, str]:
    """A note for each emission that has some of its words fixed, but not all."""
    notes, is_fixed = {}, ~np.array(blueprint.free, bool)
    widths = {emission.name: emission.width for emission in blueprint.emissions}
    for group in (group for group in blueprint.groups if group.kind == "emission"):
        fixed = np.flatnonzero(is_fixed[group.first : group.first + group.size]).tolist()
        if 0 < len(fixed) < group.size:
            words = (blueprint.alphabet.word(index, widths[group.name]) for index in fixed)
            listed = " ".join(words) if len(fixed) <= _MOST_WORDS else f"{len(fixed):,} words"
            notes[group.name] = f"fixed: {listed}"
    return notes


def _stay(duration: Duration, entries: Floats) -> str:
    if not len(table := entries[duration.span]):
        return f"duration at least {duration.length:,}"
    times = np.flatnonzero(table) + 1
    mean = _amount(float(times @ table[times - 1]), None)
    return f"duration {times[0]:,} to {times[-1]:,}, mean {mean}"


def _emission_rows(compiled: Compiled, entries: Floats, emission: Emission) -> str:
    """The words and their probabilities, or else the emission's name and shape."""
    table = compiled.entry_map.table(entries, emission)
    if not emission.order and np.count_nonzero(table) <= _MOST_WORDS:
        return "".join(
            f"<tr>{_cell(_word(compiled.blueprint, emission, word.tolist()) + ':', 'right')}"
            f"{_cell(_number(table[tuple(word)]), 'left')}</tr>"
            for word in np.argwhere(table)
        )
    shape = [f"order {emission.order}"] if emission.order else []
    if compiled.blueprint.sequences > 1:
        shape += [f"{name}: {n}" for name, n in zip(SEQUENCE_NAMES, emission.reads, strict=False)]
    elif emission.x > 1:
        shape.append(f"{emission.x} letters")
    lines = filter(None, [emission.name, ", ".join(shape)])
    return "".join(f"<tr>{_cell(line, columns=2)}</tr>" for line in lines)


def _family_rows(compiled: Compiled, entries: Floats, emission: int) -> str:
    """A line for each column, with its family's numbers."""
    lines, columns = [], compiled.blueprint.columns
    for term in (term for term in compiled.entry_map.terms if emission in term.emissions):
        numbers, reads = term.numbers(entries)[term.emissions.index(emission)], term.example
        for i, column in enumerate(reads.columns):
            shown = _family_values(term.family.named(numbers, i), columns[column].symbols)
            if reads.helper != NO_COLUMN:
                shown.append(f"{term.family.helper} {columns[reads.helper].name}")
            elif term.family.helper == "trials":
                shown.append(f"trials {reads.trials:.0f}")
            is_plain = term.family.reads in ("binary", "symbol")
            lines.append((column, ", ".join(shown if is_plain else [term.family.name, *shown])))
    rows = [
        f"<tr>{_cell(columns[column].name + ':', 'right')}{_cell(text, 'left')}</tr>"
        for column, text in sorted(lines)[:_MOST_COLUMNS]
    ]
    more = f"<tr>{_cell(f'and {len(lines) - len(rows)} more', columns=2)}</tr>"
    return "".join(rows) + more * (len(lines) > len(rows))


def _family_values(named: dict[str, Any], symbols: tuple[str, ...]) -> list[str]:
    if symbols:
        shown = [f"{s} {_number(p)}" for s, p in zip(symbols, named["p"], strict=True)]
        return shown if len(shown) <= _MOST_WORDS else [f"{len(shown)} symbols"]
    spreads = {"mean": named.get("sd", named.get("scale"))}
    return [
        f"{name} {_number(value) if name == 'p' else _amount(value, spreads.get(name))}"
        for name, value in named.items()
        if name != "covariance"
    ]


def _amount(value: float, spread: float | None) -> str:
    """Three digits; more to spare an exponent, or to tell a mean from one a spread away."""
    units = max(abs(value) / (spread or math.inf) * 10, abs(value) if abs(value) < 1e9 else 0, 100)
    return f"{value:.{math.floor(math.log10(min(units, 1e14))) + 1}g}"


def _word(blueprint: Blueprint, emission: Emission, word: list[int]) -> str:
    parts = np.split(word, np.cumsum(emission.reads[: blueprint.sequences - 1], dtype=int))
    return " / ".join(blueprint.alphabet.spell(np.array(part, int)) or "-" for part in parts)


def _key(blueprint: Blueprint, hide_below: float) -> str:
    """The colour of each label, unless every label just repeats its state's name."""
    labels = blueprint.label_sets[0].labels
    used = {(s.labels[0][0], s.name) for s in blueprint.states if s.emission is not None}
    shown = {index for index, _ in used} if any(labels[i] != name for i, name in used) else set()
    cells = [
        f'<td><font color="{colour_of(index)}">&#9632;</font></td>'
        f'<td align="left">{_text(labels[index])}&nbsp;&nbsp;</td>'
        for index in sorted(shown)
    ]
    if hide_below:
        cells.append(_cell(f"transitions below {hide_below:g} are hidden", columns=2))
    rows = ["".join(cells[at : at + _KEY_COLUMNS]) for at in range(0, len(cells), _KEY_COLUMNS)]
    return f'<table border="0"><tr>{"</tr><tr>".join(rows)}</tr></table>' if rows else " "


def _cell(text: str, align: str = "center", columns: int = 1) -> str:
    return (
        f'<td align="{align}" colspan="{columns}"><font point-size="10">{_text(text)}</font></td>'
    )


def _text(text: str) -> str:
    """Graphviz expands backslashes even in a label that is written as markup."""
    return html.escape(text.replace("\\", "\\\\"))


def _number(p: float) -> str:
    """Three digits, or as many as it takes to tell it from 1."""
    digits = 3 if p <= 0.999 or p >= 1 - 1e-12 else math.ceil(-math.log10(1 - p))
    return f"{p:.{digits}g}"


def _tint(colour: str) -> str:
    return "#" + bytes(round(255 - 0.14 * (255 - c)) for c in bytes.fromhex(colour[1:])).hex()
