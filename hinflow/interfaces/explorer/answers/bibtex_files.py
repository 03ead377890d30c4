"""Writes papers as BibTeX."""

import re

from hinflow.base.text.folding import fold
from hinflow.base.text.tex import to_tex
from hinflow.interfaces.explorer.answers.answer import View
from hinflow.interfaces.explorer.answers.indexed_network import IndexedNetwork
from hinflow.interfaces.explorer.questions import Bibtex

_JOURNAL = re.compile(r"(?i)\b(journal|trans(actions)?|letters|review|magazine|bulletin|acta)\b|\bJ\.")
_HEADER = "% From hinflow, which does not keep the order of a paper's authors. Check it before you cite.\n\n"


def bibtex(network: IndexedNetwork, question: Bibtex) -> View:
    entries: dict[str, str] = {}
    for key in dict.fromkeys(question.ids):
        at = network.find("Paper", key)[1]
        facts, title = network.record("Paper", at), network.names("Paper")[at].as_py().removesuffix(".")
        people = [re.sub(r" \d{4}$", "", name) for name in network.neighbour_names(at, "Author")]
        venue = next(iter(network.neighbour_names(at, "Venue")), "")
        in_journal = facts["kind"] == "article" if facts.get("kind") else bool(_JOURNAL.search(venue))
        fields = {
            "title": f"{{{to_tex(title)}}}",
            "author": " and ".join(f"{{{x}}}" if " and " in x else x for x in map(to_tex, people)),
            "journal" if in_journal else "booktitle": to_tex(venue),
            "year": facts.get("year"),
            "doi": re.sub(r"[{}\\\s]", "", facts.get("doi") or ""),
        }
        words = [word for word in fold(title).split() if len(word) > 3 and word.isascii()]
        label = stem = f"{''.join(words[:2]) or 'paper'}{facts.get('year') or ''}"
        while label in entries:
            label = f"{stem}-{len(entries)}" if label == stem else f"{label}x"
        form = "article" if in_journal else "inproceedings" if venue else "misc"
        lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items() if value)
        entries[label] = f"@{form}{{{label},\n{lines}}}\n"
    return {"text": _HEADER + "\n".join(entries.values())}
