"""Sphinx's settings for the manual. Its source folder is the repository, where some pages lie."""

import re

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from pygments.lexers import PythonLexer

import slar

project, release = "slar", slar.__version__
root_doc = "docs/README"
include_patterns = [
    "docs/*.md",
    "docs/*.rst",
    *(f"{folder}/README.md" for folder in ("config", "examples", "results", "tests/reference")),
]
exclude_patterns = [".*", "site", "results/*/*"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
default_role = "code"  # docstrings put names in single backticks
autodoc_typehints, autodoc_member_order = "none", "bysource"
napoleon_use_ivar = True

html_theme, html_title = "furo", "slar"
html_math_renderer = "mathml"
html_extra_path, html_static_path, html_css_files = ["site/index.html"], ["site"], ["tables.css"]
html_show_copyright = html_copy_source = False


def with_contents(app, name, source):
    """The site's navigation has the sections and the links of the first page, in their order."""
    for section in re.split(r"^## ", source[0], flags=re.M)[1:] if name == root_doc else ():
        pages = "\n".join(re.findall(r"^- \[.*?\]\((.*?)\)", section, flags=re.M))
        caption = section.partition("\n")[0]
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"


def typeset(translator, node):
    """Browsers typeset MathML themselves, so the site needs no script from another host."""
    is_block = isinstance(node, nodes.math_block)
    mathml = tex2mathml(node.astext(), as_block=is_block)
    translator.body.append(f'<div class="math">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def setup(app):
    app.add_lexer("snakefile", PythonLexer)
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
    app.connect("source-read", with_contents)
