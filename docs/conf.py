"""How Sphinx builds the site. Run scripts/site."""

import re
from importlib.metadata import version as version_of
from pathlib import Path

from docutils import nodes
from math_core import LatexError, LatexToMathML
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.nodes import make_refnode
from sphinx.writers.html5 import HTML5Translator

project = "Nusselt"
author = "The Nusselt developers"
release = version_of("nusselt")

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4  # so that links to headings are the same here and on GitHub
smartquotes = False  # it would turn --set into a dash
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings say what each argument takes, with its unit
default_role = "code"
napoleon_use_ivar = True
napoleon_use_rtype = False
add_module_names = False
toc_object_entries_show_parents = "hide"
copybutton_prompt_text = r">>> |\.\.\. "
copybutton_prompt_is_regexp = True

html_theme = "furo"
html_title = f"Nusselt {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False
html_math_renderer = "mathml"

CONVERTER = LatexToMathML(annotation=True, fancy_error=False)


def write_mathml(writer: HTML5Translator, node: nodes.Element) -> None:
    """Typeset an equation as the site is built, so that reading it needs no script and no network."""
    block = isinstance(node, nodes.math_block)
    try:
        mathml = CONVERTER.convert_with_local_state(node.astext(), displaystyle=block)
    except LatexError as error:
        logging.getLogger(Path(__file__).name).warning("%s in %s", error, node.astext(), location=node)
    else:
        writer.body.append(f"{writer.starttag(node, 'div', CLASS='equation')}{mathml}</div>" if block else mathml)
    raise nodes.SkipNode


def link_names(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Make each public name in backticks a link to its entry in the reference."""
    objects = app.env.domains.python_domain.objects
    # The built-in geometries are called as regions and scenarios are, so only their own page links them.
    names = {
        re.sub(r"^(?:[a-z]\w*\.)+", "", name): name
        for name, entry in objects.items()
        if entry.objtype != "module" and (entry.docname != "reference/geometries" or entry.docname == page)
    }
    names["help(nusselt)"] = "nusselt"
    for literal in list(tree.findall(nodes.literal)):
        text = literal.astext().removeprefix("nusselt.").partition("(")[0]
        # state.content is State.content
        name = names.get(literal.astext()) or names.get(text.capitalize() if "." in text else text)
        if name and not isinstance(parent := literal.parent, nodes.reference | nodes.title):
            link = make_refnode(app.builder, page, objects[name].docname, objects[name].node_id, literal.deepcopy())
            parent.replace(literal, link)


def set_dashes(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Sphinx puts two hyphens after an argument's name, and counts on smartquotes to join them."""
    for text in [text for text in tree.findall(nodes.Text) if text == " -- "]:
        text.parent.replace(text, nodes.Text(" – "))


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", set_dashes)
    app.connect("doctree-resolved", link_names)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
