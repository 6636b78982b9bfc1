"""What the R package calls. Nothing here is for a Python program.

Each call takes a request and returns a reply, both of plain lists, text and bytes (see `values`).
No Python object outlives a call, and errors and warnings are part of the reply.
"""

import warnings
from typing import Any

from momentlab.bridge.tasks import TASKS
from momentlab.bridge.values import Node, for_r
from momentlab.bridge.wording import Wording
from momentlab.core.errors import MomentlabError, MomentlabWarning

# The R package speaks one version of the requests. A change in their form needs a new number here,
# and the old ones must stay.
PROTOCOLS = (1,)


def call(task: str, request: Node) -> Node:
    """Run a task, and return its ``value`` or its ``error``, and its ``warnings``."""
    wording = Wording.of(request)
    reply: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always", MomentlabWarning)
        try:
            reply["value"] = for_r(TASKS[task](request), wording.for_r)
        except (Exception, KeyboardInterrupt) as error:
            reply["error"] = _condition(error, wording)
    reply["warnings"] = [_condition(notice.message, wording) for notice in issued]
    return reply


def _condition(raised: Any, wording: Wording) -> Node:
    """The message, and the names of the classes that are ours, from the narrowest."""
    bases = MomentlabError, MomentlabWarning
    ours = [kind for kind in type(raised).__mro__ if issubclass(kind, bases)]
    text = str(raised) if ours else f"{type(raised).__name__}: {raised}"
    return {"classes": [kind.__name__ for kind in ours], "message": wording.for_r(text)}
