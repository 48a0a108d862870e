"""MkDocs calls `on_files`, which gathers the site's pages from the whole project."""

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

from tools.manual.api import link_public_names, reference_pages
from tools.manual.pages import ROOT, as_markdown, link_to_pages, page_name


def on_files(files: Files, config: MkDocsConfig) -> Files:
    site = Files(file for file in files if file.src_dir != config.docs_dir)  # the theme's own

    def add(name: str, inclusion: InclusionLevel, content: str | None = None) -> None:
        file = File(name, str(ROOT), config.site_dir, config.use_directory_urls, inclusion=inclusion)
        if content is not None:
            file.content_string = content
        site.append(file)

    written = [*ROOT.glob("*.md"), *ROOT.glob("[!.]*/README.md"), *ROOT.glob("docs/**/*.md")]
    in_navigation = {path.relative_to(ROOT).as_posix() for path in written}
    waiting = sorted(in_navigation)
    while waiting:
        path = waiting.pop()
        name = page_name(path)
        if site.get_file_from_path(name):
            continue
        inclusion = InclusionLevel.INCLUDED if name in in_navigation else InclusionLevel.NOT_IN_NAV
        if name.endswith(".md"):
            text, linked = link_to_pages(as_markdown(path), name)
            add(name, inclusion, link_public_names(text))
            waiting += linked
        else:
            add(name, inclusion)

    add("tools/manual/site.css", InclusionLevel.INCLUDED)
    for name, text in reference_pages().items():
        add(name, InclusionLevel.INCLUDED, text)
    return site
