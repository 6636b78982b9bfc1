"""The manual's site: `make docs` builds it in site/, and it opens without a network."""

import sys
from pathlib import Path

import momentlab

sys.path.insert(0, str(Path(__file__).parent))

project = "momentlab"
release = momentlab.__version__
copyright = "The momentlab developers"

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "example_plots",
    "formulas",
]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "literal"

autodoc_default_options = {"members": True}
autodoc_member_order = "groupwise"
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"momentlab {release}"
html_math_renderer = "formulas"
html_copy_source = False
smartquotes_action = "D"


def _hide_constructors(app, what, name, value, options, signature, returns):
    """Users receive results; they do not build them."""
    if what == "class" and name.endswith(("Results", "Result", "Batch", "Lengths", "Bias")):
        return "", None
    return None


def setup(app):
    app.connect("autodoc-process-signature", _hide_constructors)
