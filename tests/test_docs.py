"""The code in the manual runs, prints what its comments say, and its links lead somewhere.

A page's Python blocks are one script, run in an empty folder. The line before a block may be `<!-- file: NAME -->`,
which saves the block under that name, or `<!-- not run -->`.
"""

import ast
import re
import sys
from decimal import Decimal
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^(?:<!-- (file: \S+|not run) -->\n+)?```(\w*)\n(.*?)^```", re.M | re.S)
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"


def read(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def printer(lines):
    """A `print` that holds its first number to the one that opens the line's comment, to the digits given there."""

    def checked(*values, **_):
        line = lines[sys._getframe(1).f_lineno - 1]
        if stated := re.search(rf"\)  # ({NUMBER})(?=[ ,:;]|$)", line):
            last_digit = 10.0 ** Decimal(stated[1]).as_tuple().exponent
            printed = float(re.search(NUMBER, " ".join(map(str, values)))[0])
            assert printed == pytest.approx(float(stated[1]), abs=0.6 * last_digit), line

    return checked


@pytest.mark.parametrize("page", [page for page in PAGES if "```python" in read(page)], ids=name_of)
def test_code_runs_and_prints_what_it_says(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    text = read(page)
    names = {"__name__": "__docs__", "print": printer(text.splitlines())}
    for block in BLOCK.finditer(text):
        mark, language, code = block[1] or "", block[2], block[3]
        if mark.startswith("file: "):
            Path(mark.removeprefix("file: ")).write_text(code, encoding="utf-8")
        elif language == "python" and not mark:
            exec(compile("\n" * text.count("\n", 0, block.start(3)) + code, page, "exec"), names)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", BLOCK.sub("", read(page))):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(target), re.M)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings]


def messages_in_source():
    """Each string of the package that is not a docstring, with "…" for what an f-string fills in."""
    for file in (ROOT / "fem").rglob("*.py"):
        nodes = list(ast.walk(ast.parse(read(file))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.JoinedStr):
                yield "".join(part.value if isinstance(part, ast.Constant) else "…" for part in node.values)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in docstrings:
                yield node.value


def test_troubleshooting_quotes_messages_that_exist():
    cells = re.findall(r'^\| (".*?") \|', read(ROOT / "docs" / "troubleshooting.md"), re.M)
    quotes = [quote for cell in cells for quote in re.findall(r'"(.*?)"', cell)]
    messages = "\n".join(messages_in_source())
    assert quotes
    assert [quote for quote in quotes if not re.search(".*".join(map(re.escape, quote.split(" … "))), messages)] == []
