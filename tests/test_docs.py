"""The examples in the README and the docs run, and print what the page says."""

import contextlib
import io
import re
import shlex

import matplotlib.pyplot as plt
import pytest
from support.experiments import ROOT

from momentlab.cli.main import main

PAGES = [*ROOT.glob("*.md"), *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def run_block(language, code, namespace):
    """What a block prints, or None if it is not an example to run."""
    with contextlib.redirect_stdout(io.StringIO()) as output:
        if language == "python":
            exec(code, namespace)
        elif language == "sh" and re.match(r"momentlab (?!reproduce)", code):
            for line in code.replace("\\\n", " ").splitlines():
                assert main(shlex.split(line, comments=True)[1:]) == 0, line
        else:
            return None
    return output.getvalue()


def matches(expected, printed):
    """Equal line by line, where a line of three dots stands for any number of lines."""
    lines = [line.rstrip() for line in expected.splitlines()]
    pattern = "".join("(?:.*\n)*" if line == "..." else re.escape(line) + " *\n" for line in lines)
    return re.fullmatch(pattern, printed) is not None


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text()], ids=lambda page: page.name
)
@pytest.mark.filterwarnings("default::momentlab.MomentlabWarning")
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace, printed = {}, None
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "text" and printed is not None:
            assert matches(code, printed), f"The page shows\n{code}\nbut it prints\n{printed}"
        printed = run_block(language, code, namespace)
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
