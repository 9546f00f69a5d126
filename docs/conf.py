"""Sphinx's settings for the manual: `sphinx-build -W -c docs . site`.

The pages are plain Markdown, so what only a site needs is added here as they are read. The source
folder is the repository's root, so that their links work unchanged.
"""

import inspect
import pkgutil
import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

import streamseg

project = "streamseg"
release = streamseg.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "docs/*.md"]
exclude_patterns = [".*", "build", "site"]

html_theme = "furo"
html_title = f"streamseg {release}"
html_show_copyright = False
html_copy_source = False
myst_heading_anchors = 3
smartquotes_action = "D"  # dashes only, since a quoted name must stay as it is typed
highlight_language = "text"

default_role = "literal"  # docstrings put code in single backticks
autodoc_member_order = "groupwise"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_use_ivar = True

PUBLIC_NAME = re.compile(r"`(streamseg(?:\.\w+)+)`")
# Members that these classes bring are documented by Python or by River.
FOREIGN_BASES = "object, Mapping, Base, Estimator"


def navigation(readme: str) -> str:
    """A menu for each table of pages in the README."""
    menus = []
    for table in readme.partition("## Manual")[2].split("\n\n| ")[1:]:
        pages = "\n".join(re.findall(r"\]\((\S+)\.md\)", table))
        menus.append(f"```{{toctree}}\n:hidden:\n:caption: {table.split()[0]}\n\n{pages}\n```")
    return "\n\n".join(menus)


def entry(name: str) -> str:
    thing = pkgutil.resolve_name(name)
    if not inspect.isclass(thing):
        return f".. autofunction:: {name}"
    if issubclass(thing, Exception):
        return f".. autoexception:: {name}\n   :show-inheritance:"
    if thing is streamseg.families.LogLinear:
        return f".. autoclass:: {name}\n   :members: statistic, cost, estimate"
    if issubclass(thing, streamseg.families.Family):  # its members are for the library's own use
        return f".. autoclass:: {name}"
    return f".. autoclass:: {name}\n   :members:\n   :inherited-members: {FOREIGN_BASES}"


def with_entries(section: str) -> str:
    """A section of api.md, with an entry for each name in it, and links to them."""
    entries = "\n\n".join(map(entry, PUBLIC_NAME.findall(section)))
    linked = PUBLIC_NAME.sub(r"{any}`\1`", section)
    return f"{linked}\n```{{eval-rst}}\n{entries}\n```\n" if entries else section


def complete_page(app: Sphinx, page: str, source: list[str]) -> None:
    if page == root_doc:
        source[0] += f"\n{navigation(source[0])}\n"
    elif page == "docs/api":
        source[0] = "\n## ".join(map(with_entries, source[0].split("\n## ")))


def hide_private_constructor(
    app: Sphinx, kind: str, name: str, thing: object, options: object, signature: str, returns: str
) -> tuple[str, None] | None:
    """Results are made by the engines, and take private arguments."""
    return ("", None) if kind == "class" and ", _" in (signature or "") else None


def copy_front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.name == "html":
        shutil.copyfile(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-signature", hide_private_constructor)
    app.connect("build-finished", copy_front_page)
