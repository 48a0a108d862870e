"""The reference pages that are made from the code: the public Python names, and the commands."""

import re
from collections.abc import Iterable
from typing import Any

import click
import griffe

import hddss
from hddss import analysis, tls
from hddss.cli import main
from tools.manual.pages import substitute_in_prose

# Code such as `hddss.minimize(f, bounds)`, unless it is the text of a link already.
PUBLIC_NAME = re.compile(r"(?<!\[)`(hddss(?:\.\w+)+)(?:\([^`]*\))?`")
PAGE_IN_DOCSTRING = re.compile(r"\bdocs/[\w-]+\.md")


def reference_pages() -> dict[str, str]:
    """The Markdown of each page, by its name in the site."""
    names = [name for name in hddss.__all__ if name not in ("analysis", "__version__")]
    names.sort(key=lambda name: name.endswith(("Error", "Warning")))
    plots = [name for name in analysis.__all__ if name.startswith("plot_")]
    tables = [name for name in analysis.__all__ if name not in plots]
    return {
        "reference/hddss.md": _module_page("hddss", [*names, "__version__"]),
        "reference/analysis.md": _module_page("hddss.analysis", tables + plots),
        "reference/tls.md": _module_page("hddss.tls", tls.__all__),
        "reference/commands.md": _commands_page(),
    }


def _module_page(module: str, names: Iterable[str]) -> str:
    introduction = f"::: {module}\n    options:\n      members: false\n      heading_level: 1\n\n"
    return introduction + "".join(f"::: {module}.{name}\n\n" for name in names)


def _commands_page() -> str:
    """What `--help` prints for each command."""
    program = click.Context(main, info_name="hddss", terminal_width=90)
    commands = [click.Context(main.commands[name], program, name) for name in main.list_commands(program)]
    sections = [f"## {command.command_path}\n\n```text\n{command.get_help()}\n```" for command in commands]
    return "\n\n".join(["# Commands", f"```text\n{program.get_help()}\n```", *sections])


def link_public_names(text: str) -> str:
    """Link each `hddss.name` to its entry, so that a name with no entry fails the build."""
    return substitute_in_prose(PUBLIC_NAME, lambda name: f"[{name[0]}][{name[1]}]", text)


class PublicNames(griffe.Extension):
    """Shows Griffe, which only reads the source, the names that `hddss.analysis` loads on first use."""

    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        for name in analysis.__all__:
            home = getattr(analysis, name).__module__
            pkg["analysis"].set_member(name, griffe.Alias(name, f"{home}.{name}"))


class MarkdownDocstrings(griffe.Extension):
    """Drops reStructuredText's second colon before a literal block, and links the pages that are named."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            text = obj.docstring.value.replace("::\n", ":\n")
            obj.docstring.value = PAGE_IN_DOCSTRING.sub(r"[\g<0>](../\g<0>)", text)
