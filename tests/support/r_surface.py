"""The R package's exports with their arguments, and its methods.

At a release: ``python tests/support/r_surface.py > tests/released/r/VERSION.json``.
"""

import json
import re
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "r"


def r_names():
    namespace = (PACKAGE / "NAMESPACE").read_text("utf-8")
    source = "\n".join(path.read_text("utf-8") for path in (PACKAGE / "R").glob("*.R"))
    exports = re.findall(r"\w+", " ".join(re.findall(r"^export\((.*)\)", namespace, re.M)))
    methods = re.findall(r"^S3method\((?:\w+::)?(.*), (.*)\)", namespace, re.M)
    found = {}
    for name in sorted([*exports, *map(".".join, methods)]):
        header = re.search(rf"^{re.escape(name)} <- function\(((?:[^()]|\(.*?\))*)\)", source, re.M)
        arguments = re.sub(r"\(.*?\)", "", header[1]).split(",") if header else []
        found[name] = [word for x in arguments if (word := x.partition("=")[0].strip())]
    return found


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(words)}" for name, words in r_names().items())
    print("{\n" + ",\n".join(lines) + "\n}")
