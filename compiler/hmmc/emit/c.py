"""Rendering the C."""

import functools
import re
from typing import NamedTuple

import jinja2

from hmmc.catalogue import data_folder
from hmmc.plan.plan import Plan

TEMPLATES = data_folder("templates")


class Ring(NamedTuple):
    times: str
    plus: str | None  # None for the maximum, which has no operator


def comment(text: str) -> str:
    """Text that cannot end a C comment, begin one, or hide the end of its line."""
    printable = "".join(c if c.isprintable() else "?" for c in text)
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)|(?<=\\)", " ", printable)


@functools.cache
def environment() -> jinja2.Environment:
    jinja = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    jinja.filters["comment"] = comment
    jinja.globals.update(sums=Ring("*", "+"), maxima=Ring("+", None))
    return jinja


def render_sources(plan: Plan) -> dict[str, str]:
    """The text of each C file and of the headers that they need, by relative path."""
    sources = {
        s.file: environment().get_template(s.template).render(s.context) for s in plan.sources
    }
    sources["generate.c"] = (TEMPLATES / "generate.c").read_text(encoding="utf-8")
    for folder in ("common", "generate", "pair" if plan.blueprint.sequences == 2 else "single"):
        for header in sorted((TEMPLATES / "include" / folder).glob("*.h")):
            sources[f"include/{folder}/{header.name}"] = header.read_text(encoding="utf-8")
    return sources
