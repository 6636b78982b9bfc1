# The edges of the report's rule graph.

from types import SimpleNamespace


def files_of(patterns):
    """A rule's inputs or outputs, as they are for the first chunk of every experiment."""
    found = set()
    for name, declared in EXPERIMENTS.items():
        chunk = declared["design"]["chunks"][0]
        wildcards = SimpleNamespace(experiment=name, chunk=chunk)
        for item in patterns:
            paths = item(wildcards) if callable(item) else [item]
            found |= {str(p).replace("{experiment}", name).replace("{chunk}", chunk) for p in paths}
    return found


def rule_edges():
    """The pairs of a rule and one that reads its files, up to the report and the notebooks."""
    stages = ["design", "simulate", "block_lengths", "estimate"]
    names = [*stages, *CATALOGUED, *(f"{paper}_notebook" for paper in PAPERS), "report"]
    reads = {name: files_of(workflow.get_rule(name).input) for name in names}
    writes = {name: files_of(getattr(rules, name).output) for name in names}
    return [[first, then] for first in names for then in names if writes[first] & reads[then]]
