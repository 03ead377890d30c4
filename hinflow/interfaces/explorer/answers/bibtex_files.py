"""The papers of a list as BibTeX, in the list's order."""

from hinflow.interfaces.explorer.answers.answer import View
from hinflow.interfaces.explorer.answers.indexed_network import IndexedNetwork
from hinflow.interfaces.explorer.questions import Bibtex
from hinflow.interfaces.exporters.bibtex import entries


def bibtex(network: IndexedNetwork, question: Bibtex) -> View:
    papers = [network.find("Paper", key)[1] for key in dict.fromkeys(question.ids)]
    written = dict(entries(network, papers))
    return {"text": "\n".join(written[at] for at in papers)}
