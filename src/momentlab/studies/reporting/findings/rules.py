"""The graph of the workflow's rules, laid out here so that nobody needs Graphviz."""

from collections.abc import Sequence
from graphlib import TopologicalSorter
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from momentlab.studies.reporting.figure import Figure

# For each rule, the rules whose files it reads.
Graph = dict[str, list[str]]

_FILLS = {"tables": "#D6E9F5", "figures": "#D3EEE4", "notebook": "#FBEBCB", "report": "#F8D9C4"}
_SWEEPS = 4


def direct_needs(edges: Sequence[Sequence[str]]) -> Graph:
    """The graph in a running order, without the edges that a longer path implies."""
    pairs = sorted(map(tuple, edges))
    needs: Graph = {rule: [] for pair in pairs for rule in pair}
    for source, target in pairs:
        needs[target].append(source)
    ancestors: dict[str, set[str]] = {}
    direct = {}
    for rule in TopologicalSorter(needs).static_order():
        indirect = set().union(*(ancestors[source] for source in needs[rule]))
        direct[rule] = [source for source in needs[rule] if source not in indirect]
        ancestors[rule] = indirect | set(needs[rule])
    return direct


def _layers(needs: Graph) -> tuple[list[list[str]], list[list[str]]]:
    """The nodes of each layer, and each edge's route. A long edge has a node in every layer."""
    depth: dict[str, int] = {}
    routes = []
    for rule, sources in needs.items():
        depth[rule] = max((depth[source] + 1 for source in sources), default=0)
        for source in sources:
            bends = {f"{source} {k}": k for k in range(depth[source] + 1, depth[rule])}
            depth |= bends
            routes.append([source, *bends, rule])
    layers = [[node for node in depth if depth[node] == k] for k in range(max(depth.values()) + 1)]
    return layers, routes


def _heights(layers: list[list[str]], routes: list[list[str]]) -> dict[str, float]:
    """Each node's height in (0, 1). Sorting by the neighbours' mean height untangles the edges."""
    links = [link for route in routes for link in pairwise(route)]
    height = {node: (i + 0.5) / len(layer) for layer in layers for i, node in enumerate(layer)}

    def pull(node: str) -> float:
        return float(np.mean([height[b if a == node else a] for a, b in links if node in (a, b)]))

    for layer in _SWEEPS * layers:
        height |= {node: (i + 0.5) / len(layer) for i, node in enumerate(sorted(layer, key=pull))}
    return height


def _draw(page: Any, data: pd.DataFrame) -> None:
    needs = direct_needs(data.to_numpy().tolist())
    layers, routes = _layers(needs)
    y = _heights(layers, routes)
    # The chain of single rules at the start is stacked in one column, to leave room for the rest.
    chain = next((k for k, layer in enumerate(layers) if len(layer) > 1), 1) or 1
    stacked = [node for layer in layers[:chain] for node in layer]
    y |= {node: 0.5 - 0.125 * k for k, node in enumerate(reversed(stacked))}
    columns = [stacked, *layers[chain:]]
    # Distances across are in letters.
    left: dict[str, float] = {}
    right: dict[str, float] = {}
    edge = 0.0
    for column in columns:
        width = max(len(node) for node in column if node in needs) + 1
        left |= dict.fromkeys(column, edge)
        right |= dict.fromkeys(column, edge + width)
        edge += width + 7

    page.set_layout_engine(None)
    axes = page.add_axes((0, 0, 1, 1), xlim=(-1, edge - 6), ylim=(1, 0))
    axes.axis("off")
    along = np.linspace(0, 1, 20)
    for a, b in {link: None for route in routes for link in pairwise(route)}:
        if b in stacked:
            xs, ys, tip = [(left[a] + right[a]) / 2] * 2, [y[a], y[b] - 0.055], "v"
        else:
            start = right[a] if a in needs else left[a]
            xs = [start, *right[a] + along * (left[b] - 0.4 * (b in needs) - right[a])]
            ys, tip = [y[a], *y[a] + along**2 * (3 - 2 * along) * (y[b] - y[a])], ">"
        axes.plot(xs, ys, color="0.5", lw=0.6, marker=tip if b in needs else "", markevery=[-1])
    for rule in needs:
        fill = _FILLS.get(rule.rpartition("_")[2], "#E8E8E8")
        axes.barh(y[rule], right[rule] - left[rule], 0.08, left[rule], color=fill, zorder=3)
        axes.text((left[rule] + right[rule]) / 2, y[rule], rule, ha="center", va="center", size=7.5)


def figure(edges: Sequence[Sequence[str]]) -> Figure:
    """``edges`` are pairs of a rule and one that reads its files."""
    return Figure(
        "findings_rules",
        "The workflow's rules. Each reads what the rules before it wrote, and an arrow that a "
        "longer path implies is left out. Only Crudu (2010) needs block lengths.",
        pd.DataFrame(sorted(map(tuple, edges)), columns=["source", "target"]),
        _draw,
        height=2.6,
    )
