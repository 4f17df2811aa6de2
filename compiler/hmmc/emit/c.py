"""Rendering the C."""

import functools
import re

import jinja2

from hmmc.catalogue import data_folder
from hmmc.plan.plan import Plan
from hmmc_runtime.structure.blueprint import KERNEL
from hmmc_runtime.toolkit.parts import INTERFACE

TEMPLATES = data_folder("templates")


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
    jinja.globals.update(interface=INTERFACE)
    return jinja


def render_sources(plan: Plan) -> dict[str, str]:
    """The text of each C file and of the headers that they need, by relative path."""
    templates = {
        KERNEL: f"{plan.kind}/kernel.c.j2",
        "model.h": f"{plan.kind}/model.h.j2",
        "generate.c": "generate/generate.c.j2",
    }
    sources = {
        file: environment().get_template(template).render(plan.context)
        for file, template in templates.items()
    }
    for folder in ("common", "generate", plan.kind):
        for header in sorted((TEMPLATES / folder).rglob("*.h")):
            sources[header.relative_to(TEMPLATES).as_posix()] = header.read_text(encoding="utf-8")
    if not plan.blueprint.columns:
        return {path: text for path, text in sources.items() if "/families/" not in path}
    return sources
