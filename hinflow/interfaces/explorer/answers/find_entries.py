"""Reads the bibliography that a user drops on the page, and finds its papers and authors in the network."""

import io
import tempfile
from itertools import islice
from pathlib import Path

from hinflow.base.io.text import fully_decoded, utf8_blocks
from hinflow.base.text.folding import fold
from hinflow.base.text.names import parse_name
from hinflow.base.text.tex import plain_text
from hinflow.errors import InputError, LimitError
from hinflow.interfaces.explorer.answers.answer import View
from hinflow.interfaces.explorer.answers.cards import mention
from hinflow.interfaces.explorer.answers.indexed_network import IndexedNetwork
from hinflow.interfaces.explorer.questions import Bibliography
from hinflow.sources.drafts import Draft, read_drafts
from hinflow.sources.layouts import layout_of

_MOST_ENTRIES = 1_000
_NAMESAKES = 50
_YEARS_APART = 2
"""As a preprint and its article may be."""


def bibliography(network: IndexedNetwork, question: Bibliography) -> list[View]:
    def authors(entry: Draft) -> list[View]:
        found = (_bearers(network, "Author", name or "") for _, name in entry.authors)
        return [mention(network, "Author", *bearers) for bearers in found if len(bearers) == 1]

    entries = _entries(question)
    return [
        {
            "title": plain_text(entry.title or entry.id or ""),
            "abstract": plain_text(entry.abstract or ""),
            "authors": authors(entry) if paper is None or len(entries) == 1 else [],
            "paper": None if paper is None else mention(network, "Paper", paper),
        }
        for entry, paper in ((each, _paper(network, each)) for each in entries)
    ]


def _entries(question: Bibliography) -> list[Draft]:
    blocks = utf8_blocks(io.BytesIO(question.content or question.text.encode()), "the file")
    content = b"".join(fully_decoded(blocks, "the file"))
    # Other layouts can refer to further files.
    form = layout_of(content.decode()[:65_536])
    if not form or form[0] not in ("bibtex", "ris"):
        raise InputError("this is neither BibTeX nor RIS. Paste an abstract as text.")
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "file.bib").write_bytes(content)
        try:
            entries = list(islice(read_drafts(file), _MOST_ENTRIES + 1))
        except InputError as error:
            raise InputError(str(error).replace(f"{file}:", "Line ").replace("Line  ", "")) from error
    if len(entries) > _MOST_ENTRIES:
        raise LimitError(f"The file has more than {_MOST_ENTRIES:,} entries.")
    return entries


def _paper(network: IndexedNetwork, entry: Draft) -> int | None:
    """The one with its DOI, or else the best known with its title whose DOI, year and authors agree."""
    if entry.doi and (found := network.identified("Paper", entry.doi)):
        return found[0]
    families = {word for _, name in entry.authors for word in fold(parse_name(name or "").family).split()}

    def agrees(paper: int) -> bool:
        facts = network.record("Paper", paper)
        names = {word for name in network.neighbour_names(paper, "Author") for word in fold(name).split()}
        years = [each for each in (entry.year, facts.get("year")) if isinstance(each, int)]
        return not (
            (entry.doi and facts.get("doi"))
            or (years and max(years) - min(years) > _YEARS_APART)
            or (families and names and families.isdisjoint(names))
        )

    return next(filter(agrees, _bearers(network, "Paper", entry.title or "")), None)


def _bearers(network: IndexedNetwork, kind: str, name: str) -> list[int]:
    """The vertices of that name, but for case, accents, TeX and punctuation."""
    if kind not in network.kinds:
        return []
    letters, names = fold(name).replace(" ", ""), network.names(kind)
    for missing in (0, 2):  # A formula or a hyphen may be parted into other words.
        found = [at for _, at in network.search(kind).best(name, _NAMESAKES, missing)]
        if found := [at for at in found if fold(names[at].as_py()).replace(" ", "") == letters]:
            break
    return found
