"""The manual as a Markdown parser sees it."""

import re
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
MANUAL = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/*.md"))]
PAGES = [*MANUAL, ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*/*.md"))]


def page_name(page):
    return str(page.relative_to(ROOT))


@dataclass(frozen=True)
class Block:
    line: int
    language: str
    """Empty for an indented block, and for a fence that names none."""
    text: str

    @property
    def file(self):
        """The file that a first line such as `% citing.dl: …` names."""
        named = re.match(r"[#%] ([\w/-]+\.(?:csv|dl|py|yaml))\b", self.text)
        return named and named[1]


def _tokens(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text(encoding="utf-8"))


def blocks(page):
    code = [token for token in _tokens(page) if token.type in ("fence", "code_block")]
    return [Block(token.map[0] + 1, token.info, token.content) for token in code]


def _inline(page):
    return [child for token in _tokens(page) if token.type == "inline" for child in token.children]


def code_spans(page):
    return [child.content for child in _inline(page) if child.type == "code_inline"]


def links(page):
    linking = [child for child in _inline(page) if child.type in ("link_open", "image")]
    return [child.attrs.get("href") or child.attrs["src"] for child in linking]


def anchors(page):
    """GitHub's: a heading in lower case, without punctuation, and with hyphens for its spaces."""
    tokens = _tokens(page)
    headings = [tokens[at + 1].children for at, token in enumerate(tokens) if token.type == "heading_open"]
    titles = ["".join(child.content for child in heading).lower() for heading in headings]
    return {re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles}


def rows(page):
    """Each table row, as the code spans of each of its cells."""
    found, row = [], None
    for token in _tokens(page):
        if token.type == "tr_open":
            found.append(row := [])
        elif token.type == "tr_close":
            row = None
        elif token.type == "inline" and row is not None:
            row.append([child.content for child in token.children if child.type == "code_inline"])
    return found
