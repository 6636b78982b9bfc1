"""A Sphinx extension that typesets formulas as inline SVG, with matplotlib's mathtext.

The site then needs no network, JavaScript or LaTeX. The glyphs are outlines in the colour of the
text around them, so they follow the light and dark themes. A formula that mathtext cannot read is
a warning, which fails `make docs`.
"""

import functools
import html
import re

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath

# Outlines are rounded to whole units, of which the font's size has this many.
_UNITS = 400
# Computer Modern is small beside the theme's sans-serif text.
_ENLARGED = 1.15
_MARGIN = _UNITS // 20
# An outline this wide keeps hairlines, such as a minus sign, visible on a coarse screen.
_STROKE = _UNITS // 60
_OPERATOR = re.compile(r"(?<=[\w}]) (\\(?:sum|log|exp|mathrm))")
_COMMANDS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}


def outline(latex, display=False):
    """The formula's glyphs, with the baseline at zero. ValueError if it cannot be typeset."""
    # mathtext leaves out the thin space that TeX puts before an operator.
    source = _OPERATOR.sub(r"\\,\1", " ".join(latex.split()))
    if display:
        source = source.replace(r"\frac", r"\dfrac")
    font = FontProperties(math_fontfamily="cm")
    return TextPath((0, 0), f"${source}$", size=_UNITS, prop=font)


@functools.cache
def svg(latex, display=False):
    """An element that sits on the baseline and scales with the text."""
    path, steps = outline(latex, display), []
    for points, code in path.iter_segments(simplify=False):
        if code == Path.CLOSEPOLY:
            steps.append("Z")
        else:
            flipped = points * np.resize([1, -1], len(points))
            steps.append(_COMMANDS[code] + " ".join(str(round(x)) for x in flipped))
    drawn = path.vertices[path.codes != Path.CLOSEPOLY]
    left, bottom = drawn.min(axis=0) - _MARGIN
    right, top = drawn.max(axis=0) + _MARGIN
    width, height, em = right - left, top - bottom, _ENLARGED / _UNITS
    label = html.escape(" ".join(latex.split()))
    return (
        f'<svg class="formula" role="img" aria-label="{label}" fill="currentColor" '
        f'stroke="currentColor" stroke-width="{_STROKE}" stroke-linejoin="round" '
        f'viewBox="{left:.0f} {-top:.0f} {width:.0f} {height:.0f}" '
        f'style="width:{width * em:.3f}em;height:{height * em:.3f}em;'
        f'vertical-align:{bottom * em:.3f}em"><path d="{"".join(steps)}"/></svg>'
    )


def _write(translator, node, display):
    from docutils import nodes
    from sphinx.util import logging

    try:
        picture = svg(node.astext(), display)
    except ValueError as error:
        logging.getLogger(__name__).warning("Cannot typeset: %s", error, location=node)
        picture = f"<code>{html.escape(node.astext())}</code>"
    if display:
        picture = f'<div style="margin:1em 0;text-align:center;overflow-x:auto">{picture}</div>'
    translator.body.append(picture)
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer(
        "formulas",
        inline_renderers=(functools.partial(_write, display=False), None),
        block_renderers=(functools.partial(_write, display=True), None),
    )
