"""Sphinx's settings. tools/site.py writes the pages that it reads."""

from docutils import nodes

project = html_title = "modulo_nbdev"
extensions = ["myst_nb", "sphinx.ext.mathjax", "sphinx-mathjax-offline"]

nb_execution_mode = "off"
nb_merge_streams = True
myst_enable_extensions = ["dollarmath", "attrs_block"]
myst_heading_anchors = 4
myst_dmath_allow_labels = False

html_theme = "sphinx_book_theme"
html_theme_options = {
    "navbar_persistent": [],
    "use_download_button": False,
    "footer_content_items": [],
    "home_page_in_toc": True,
}
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
html_use_index = False


def _leave_math_unwrapped(app, tree):
    r"""Sphinx would wrap a block of several lines in `split`, where `\tag` is an error."""
    for block in tree.findall(nodes.math_block):
        block["no-wrap"] = block["nowrap"] = True
        block.children = [nodes.Text(rf"\[{block.astext()}\]")]


def setup(app):
    app.connect("doctree-read", _leave_math_unwrapped)
