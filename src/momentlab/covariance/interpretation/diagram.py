"""Path diagrams: as a matplotlib figure, and in Graphviz's DOT language.

Factors are ellipses and observed variables boxes. An arrow is a loading or a slope, an arc with
two heads a covariance, and a dashed line a fixed value. Under each name stands the variable's
variance, or that of its residual. Lengths are in inches.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats
from momentlab.core.plotting import BLACK, BLUE, GREY, drawing
from momentlab.covariance.language.defaults import Table
from momentlab.covariance.structures.groups import suffix

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LETTER, _HEIGHT = 0.07, 0.36
_ALONG = np.linspace(0, 1, 121)[:, None]


class Edge(NamedTuple):
    """An arrow, or with ``both`` heads a covariance."""

    source: str
    target: str
    text: str
    both: bool
    fixed: bool
    loading: bool


class Diagram(NamedTuple):
    """One group's graph. ``variances`` has an entry for every variable."""

    title: str
    latent: list[str]
    variances: dict[str, str]
    edges: list[Edge]


def graph(table: Table, values: Mapping[str, float], title: str) -> Diagram:
    """The diagram of a table, whose terms have these values."""
    variances, edges = dict.fromkeys(table.latent + table.observed, ""), []
    for term in table.terms:
        value = values[term.name]
        text = f"{value:.2f}" if 0.01 <= abs(value) < 1000 else f"{value:.2g}"
        if term.left == term.right:
            variances[term.left] = text
        elif term.operator != "~1" and term.value != 0:
            ends = (term.right, term.left) if term.operator == "~" else (term.left, term.right)
            text = f"{term.label} = {text}" if term.label in table.labels else text
            kinds = term.operator == "~~", term.value is not None, term.operator == "=~"
            edges.append(Edge(*ends, text, *kinds))
    return Diagram(title, table.latent, variances, edges)


def as_dot(diagrams: Sequence[Diagram]) -> str:
    """A cluster for each group."""

    def quoted(*lines: str) -> str:
        return '"' + "\\n".join(s.replace("\\", "\\\\").replace('"', '\\"') for s in lines) + '"'

    lines = ["digraph model {", f"  rankdir={'TB' if diagrams[0].latent else 'LR'};"]
    for g, diagram in enumerate(diagrams):
        node = {name: quoted(name + suffix(g)) for name in diagram.variances}
        if len(diagrams) > 1:
            lines += [f"  subgraph cluster_{g + 1} {{", f"  label={quoted(diagram.title)};"]
        for name, variance in diagram.variances.items():
            shape = "ellipse" if name in diagram.latent else "box"
            lines.append(f"  {node[name]} [shape={shape}, label={quoted(name, variance)}];")
        for edge in diagram.edges:
            style = ", dir=both, constraint=false" * edge.both + ", style=dashed" * edge.fixed
            arrow = f"{node[edge.source]} -> {node[edge.target]}"
            lines.append(f"  {arrow} [label={quoted(edge.text)}{style}];")
        lines += ["  }"] * (len(diagrams) > 1)
    return "\n".join([*lines, "}", ""])


def _depths(names: Sequence[str], arrows: Sequence[Edge]) -> dict[str, int]:
    """The longest chain of arrows into each variable. A loop is cut where it closes."""
    depths: dict[str, int] = {}

    def depth(name: str, path: tuple[str, ...]) -> int:
        if name not in depths:
            sources = [e.source for e in arrows if e.target == name and e.source not in path]
            depths[name] = max((1 + depth(s, (*path, name)) for s in sources), default=0)
        return depths[name]

    return {name: depth(name, ()) for name in names}


def _place_paths(diagram: Diagram, width: float) -> dict[str, tuple[float, float]]:
    """Without factors, causes stand to the left of their effects."""
    arrows = [edge for edge in diagram.edges if not edge.both]
    depths = _depths(list(diagram.variances), arrows)
    places: dict[str, tuple[float, float]] = {}
    for column in set(depths.values()):
        names = [name for name, depth in depths.items() if depth == column]
        heights = (len(names) - 1) / 2 - np.arange(len(names))
        if any(depths[edge.source] < column < depths[edge.target] for edge in arrows):
            # Move mediators off the middle line, where the arrows of direct effects run.
            heights = (len(names) + 1) // 2 - np.arange(len(names), dtype=float)
            heights[heights <= 0] -= 1
        places |= {
            n: (column * (width + 1.2), 1.0 * h) for n, h in zip(names, heights, strict=True)
        }
    return places


def _place_factors(diagram: Diagram, width: float) -> dict[str, tuple[float, float]]:
    """Indicators stand in the bottom row, each factor above its own, and causes higher still."""
    arrows = [edge for edge in diagram.edges if not edge.both]
    bottom = dict.fromkeys(e.target for e in arrows if e.loading and e.target not in diagram.latent)
    upper = [name for name in diagram.variances if name not in bottom]
    depths = _depths(upper, [edge for edge in arrows if edge.source not in bottom])
    step, rows = width + 0.18, max(depths.values()) + 1
    places = {name: (j * step, 0.0) for j, name in enumerate(bottom)}
    spare = len(bottom) * step + 0.4
    for depth in reversed(range(rows)):
        wanted = {}
        for name in (name for name in upper if depths[name] == depth):
            below = [e for e in arrows if e.source == name and e.target in places]
            below = [edge for edge in below if edge.loading] or below
            wanted[name] = np.mean([places[e.target][0] for e in below]) if below else spare
            spare += 0 if below else 1.5 * step
        # Keep the wanted order and centre, but a clear distance.
        names, gap = sorted(wanted, key=wanted.__getitem__), width + 0.9
        targets, offsets = np.array([wanted[n] for n in names]), gap * np.arange(len(names))
        spread = np.maximum.accumulate(targets - offsets) + offsets
        spread -= np.mean(spread - targets) if names else 0.0
        places |= {n: (x, 0.15 + 1.1 * (rows - depth)) for n, x in zip(names, spread, strict=True)}
    return places


class _Sketch:
    """Where one diagram's nodes, curves and labels go."""

    def __init__(self, diagram: Diagram) -> None:
        self.diagram = diagram
        widths = {name: max(0.44, 0.14 + _LETTER * len(name)) for name in diagram.variances}
        widest = max(width for name, width in widths.items() if name not in diagram.latent)
        placed = (_place_factors if diagram.latent else _place_paths)(diagram, widest)
        self.centres = {name: np.array(place) for name, place in placed.items()}
        self.halves = {
            name: np.array(
                [widths[name] + 0.25, 0.52] if name in diagram.latent else [widest, _HEIGHT]
            )
            / 2
            for name in placed
        }
        self.curves = [self._route(edge) for edge in diagram.edges]
        self.labels: list[Floats] = []
        for curve in self.curves:
            self.labels.append(self._label(curve))
        corners = [self.centres[n] + side * self.halves[n] for n in placed for side in (-1, 1)]
        points = np.vstack([*corners, *self.curves])
        margin = np.array([0.35, 0.15])
        self.low, self.high = points.min(axis=0) - margin, points.max(axis=0) + margin

    def _inside(self, points: Floats, name: str, margin: float = 0.0) -> Flags:
        gaps = np.abs(points - self.centres[name]) / (self.halves[name] + margin)
        return np.linalg.norm(gaps, 2 if name in self.diagram.latent else np.inf, axis=1) < 1

    def _route(self, edge: Edge) -> Floats:
        """The flattest curve that clears the other nodes. Covariances bow outwards."""
        start, end = self.centres[edge.source], self.centres[edge.target]
        across = np.array([start[1] - end[1], end[0] - start[0]]) / np.linalg.norm(end - start)
        middle = np.mean(list(self.centres.values()), axis=0)
        if self.diagram.latent and start[1] == end[1]:
            across = np.array([0.0, 1.0 if start[1] else -1.0])
        elif across @ (start + end - 2 * middle) < 0 and edge.both:
            across = -across
        pair = {edge.source, edge.target}
        twins = [e for e in self.diagram.edges if not e.both and {e.source, e.target} == pair]
        # A longer arc leaves more steeply, and so stays outside the shorter ones.
        length = float(np.linalg.norm(end - start))
        arc = max(0.55, min(0.3 + 0.03 * length, 0.5) * length)
        least = arc if edge.both else 0.4 * (len(twins) > 1)
        if edge.loading and edge.target not in self.diagram.latent:
            # Aim at the top of the box, so as to pass over its neighbours.
            end = end + np.array([0.0, _HEIGHT / 2 - 0.01])
        others = [name for name in self.centres if name not in pair]
        curves = [
            (1 - _ALONG) * start + _ALONG * end + 2 * _ALONG * (1 - _ALONG) * bow * across
            for bow in (least, least + 0.5, -least - 0.5, least + 1, -least - 1, least + 1.6)
        ]
        curve = min(curves, key=lambda c: sum(self._inside(c, n, 0.1).any() for n in others))
        clear = curve[~(self._inside(curve, edge.source) | self._inside(curve, edge.target))]
        return clear if len(clear) > 8 else curve

    def _label(self, curve: Floats) -> Floats:
        """The point nearest the middle that is clear of other labels, curves and nodes."""
        spots = curve[(np.array([50, 60, 40, 70, 30, 78, 22]) * len(curve)) // 100]
        cost = 0.01 * np.arange(len(spots))
        for label in self.labels:
            cost += 3 * (np.abs(spots - label) < (0.36, 0.15)).all(axis=1)
        for other in (other for other in self.curves if other is not curve):
            cost += (np.abs(spots[:, None] - other) < (0.14, 0.07)).all(axis=2).any(axis=1)
        for name in self.centres:
            cost += 3 * self._inside(spots, name, 0.08)
        return spots[cost.argmin()]

    def draw(self, axes: "Axes") -> None:
        from matplotlib import patches

        centred: dict[str, Any] = {"ha": "center", "va": "center"}
        for name, (x, y) in self.centres.items():
            width, height = 2 * self.halves[name]
            shape: patches.Patch = patches.Rectangle((x - width / 2, y - height / 2), width, height)
            if name in self.diagram.latent:
                shape = patches.Ellipse((x, y), width, height)
            shape.set(facecolor="white", edgecolor=BLACK, linewidth=0.9, zorder=3)
            axes.add_patch(shape)
            axes.text(x, y + 0.06, name, zorder=4, **centred)
            axes.text(
                x, y - 0.09, self.diagram.variances[name], color=GREY, size=6.5, zorder=4, **centred
            )
        for edge, curve, (x, y) in zip(self.diagram.edges, self.curves, self.labels, strict=True):
            colour = BLUE if edge.both else BLACK
            axes.plot(*curve.T, color=colour, linewidth=0.8, linestyle="--" if edge.fixed else "-")
            head = {
                "arrowstyle": "-|>",
                "color": colour,
                "linewidth": 0,
                "shrinkA": 0,
                "shrinkB": 0,
            }
            for tip, tail in [(curve[-1], curve[-5])] + [(curve[0], curve[4])] * edge.both:
                axes.annotate("", tuple(tip), tuple(tail), arrowprops=head, size=9)
            box = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
            axes.text(x, y, edge.text, color=colour, size=7, bbox=box, zorder=5, **centred)
        (left, bottom), (right, top) = self.low, self.high
        axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", title=self.diagram.title)
        axes.set_axis_off()


def draw(diagrams: Sequence[Diagram]) -> "Figure":
    """A panel for each group, one above the other."""
    sketches = [_Sketch(diagram) for diagram in diagrams]
    width, height = np.max([sketch.high - sketch.low for sketch in sketches], axis=0)
    with drawing(len(sketches) * (height + 0.3), max(width + 0.1, 3.0)) as figure:
        panels = figure.subplots(len(sketches), squeeze=False)[:, 0]
        for sketch, axes in zip(sketches, panels, strict=True):
            sketch.draw(axes)
    return figure
