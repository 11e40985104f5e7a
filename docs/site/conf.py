"""The docs site: `make docs`. Its sources are the repository's Markdown pages, where they lie."""

import re
import shutil
from pathlib import Path

from pygments.lexers import TextLexer

from towerwake import __version__

project, release = "towerwake", __version__
root_doc = "README"
include_patterns = ["*.md", "docs/**", "config/*.md", "data/*.md", "examples/*/*.md"]
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
myst_dmath_double_inline = True
default_role = "code"
highlight_language = "none"
autodoc_typehints = "none"  # the docstrings give types, with shapes
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
autodoc_preserve_defaults = True
add_module_names = False
toc_object_entries_show_parents = "hide"
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = napoleon_use_rtype = False

html_theme = "furo"
html_title = f"towerwake {release}"
html_show_copyright = html_copy_source = False

MORE_CONTENTS = {
    "API reference": [
        f"docs/site/{name}" for name in ("functions", "objects", "analysis", "config")
    ],
    "Data": ["data/README", "examples/*/README"],
}


def add_contents(app, name, source):
    """The sidebar follows the README's table, in which a bold cell starts a group of pages."""
    if name != root_doc:
        return
    groups = {}
    for group, page in re.findall(r"(?m)^\|(?: \*\*(.+?)\*\*)? \| \[.+?\]\((.+?)\.md\)", source[0]):
        groups.setdefault(group or list(groups)[-1], []).append(page)
    for caption, pages in (groups | MORE_CONTENTS).items():
        lines = ["```{toctree}", ":hidden:", ":glob:", f":caption: {caption}", *pages, "```"]
        source[0] += "\n" + "\n".join(lines) + "\n"


def add_front_page(app, error):
    if error is None:
        shutil.copyfile(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.add_lexer("mermaid", TextLexer)
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_front_page)
