"""A page for each file or folder of the project that the manual links to.

The site has the layout of the repository, so a relative link means the same there as on GitHub.
"""

import json
import posixpath
import re
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LANGUAGES = {".py": "python", ".toml": "toml", ".cff": "yaml", ".yml": "yaml"}
SERVED_AS_THEY_ARE = {".md", ".png", ".svg"}
FENCED_BLOCK = re.compile(r"^( *(`{3,}).*?^ *\2$)", re.DOTALL | re.MULTILINE)
RELATIVE_LINK = re.compile(r"(?<=\]\()[^)#:\s]+(?=[)#])")


def substitute_in_prose(pattern: re.Pattern[str], replace: Callable[[re.Match[str]], str], text: str) -> str:
    """As `pattern.sub`, but leave fenced code alone."""
    blocks = [block.span() for block in FENCED_BLOCK.finditer(text)]

    def replace_unless_fenced(match: re.Match[str]) -> str:
        return match[0] if any(start <= match.start() < end for start, end in blocks) else replace(match)

    return pattern.sub(replace_unless_fenced, text)


def page_name(path: str) -> str:
    """The name in the site of a path of the project."""
    if (ROOT / path).is_dir():
        return f"{path}/README.md"
    return path if Path(path).suffix in SERVED_AS_THEY_ARE else f"{path}.md"


def link_to_pages(text: str, page: str) -> tuple[str, list[str]]:
    """Point a page's links to files and folders at their pages. Return the new text, and the paths linked to.

    A link to nothing is left for MkDocs to report.
    """
    folder, linked = posixpath.dirname(page), []

    def retarget(link: re.Match[str]) -> str:
        path = posixpath.normpath(posixpath.join(folder, link[0]))
        if path.startswith(("..", "/")) or not (ROOT / path).exists():
            return link[0]
        linked.append(path)
        return posixpath.relpath(page_name(path), folder or ".")

    return substitute_in_prose(RELATIVE_LINK, retarget, text), linked


def as_markdown(path: str) -> str:
    """What the site shows for a path of the project."""
    if (ROOT / page_name(path)).is_file():
        return (ROOT / page_name(path)).read_text(encoding="utf-8")
    source = ROOT / path
    if source.is_dir():
        names = sorted(file.name for file in source.iterdir() if file.suffix in {*LANGUAGES, ".ipynb"})
        return f"# `{path}/`\n\n" + "".join(f"- [{name}]({name})\n" for name in names)
    text = source.read_text(encoding="utf-8")
    if source.suffix == ".ipynb":
        cells = [_cell(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(text)["cells"]]
        return "\n\n".join([*cells, f"*To run this notebook, open `{path}` in JupyterLab.*"])
    return f"# `{path}`\n\n{_fenced(text, LANGUAGES.get(source.suffix, 'text'))}"


def _cell(kind: str, text: str) -> str:
    return text if kind == "markdown" else _fenced(text, "python")


def _fenced(code: str, language: str) -> str:
    return f"````{language}\n{code.rstrip()}\n````"
