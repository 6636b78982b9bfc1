"""The examples in the README and the docs run, and print what the page says.

The pages' links lead somewhere, and their formulas can be typeset.
"""

import contextlib
import io
import re
import runpy
import shlex

import matplotlib.pyplot as plt
import pytest
from support.experiments import ROOT

from momentlab.cli.main import main

PAGES = [*ROOT.glob("*.md"), *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FORMULA = re.compile(r"\$\$(.+?)\$\$|\$(.+?)\$", re.DOTALL)


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def prose(page):
    """The page without its blocks of code."""
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#{1,3} (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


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


@pytest.mark.parametrize("page", [p for p in PAGES if "```python" in p.read_text()], ids=name_of)
@pytest.mark.filterwarnings("default::momentlab.MomentlabWarning")
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace, printed = {}, None
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "text" and printed is not None:
            assert matches(code, printed), f"The page shows\n{code}\nbut it prints\n{printed}"
        printed = run_block(language, code, namespace)
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_to_sections_find_their_heading(page):
    links = re.findall(r"\]\(([\w./-]+\.md)?#([^)]+)\)", prose(page))
    assert [(f, a) for f, a in links if a not in anchors(page.parent / (f or page.name))] == []


@pytest.fixture(scope="module")
def svg():
    return runpy.run_path(str(ROOT / "docs" / "formulas.py"))["svg"]


@pytest.mark.parametrize("page", [p for p in PAGES if "$" in prose(p)], ids=name_of)
def test_formulas_can_be_typeset(page, svg):
    text = re.sub(r"`[^`]*`", "", prose(page))
    assert "$" not in FORMULA.sub("", text), "A formula is not closed"
    for display, inline in FORMULA.findall(text):
        assert 'fill="currentColor"' in svg(display or inline, bool(display))
        # GitHub reads these as Markdown before it reads the formula.
        assert not re.search(r"\\[,;!{}|]|[*|<>]", display or inline), display or inline


def test_a_faulty_formula_is_refused(svg):
    with pytest.raises(ValueError, match="nonsense"):
        svg(r"\nonsense{x}")


def test_the_front_page_shows_an_example_with_its_output():
    blocks = BLOCK.findall((ROOT / "docs" / "index.md").read_text(encoding="utf-8"))
    assert [language for language, _ in blocks if language] == ["sh", "python", "text"]
