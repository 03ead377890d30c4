"""Says why a file is not read: by the name of its format where that is known, with the way out."""

import re
from collections.abc import Collection

from hinflow.errors import InputError, did_you_mean, legible
from hinflow.sources.fields.field_mapping import OF_PAPER, Fields, alternatives

_AS_RIS = "Export the records as RIS or BibTeX"
_AS_TABLES = "Save it as GraphML, or as tables that a network.yaml describes"
_FOREIGN = {
    r"<PubmedArticle(Set)?>": f"PubMed XML. {_AS_RIS}, or as CSV",
    r"(?m)^%0 [A-Z].*\n(.*\n){0,30}?%[TA] ": f"EndNote's tagged text. {_AS_RIS}",
    r"<xml>\s*<records>": f"EndNote XML. {_AS_RIS}",
    r"(?m)^RT [A-Z].*\n(.*\n){0,30}?A1 ": f"RefWorks' tagged text. {_AS_RIS}",
    r"\AScopus\s+EXPORT DATE": f"Scopus' plain text. {_AS_RIS}, or as CSV",
    r"\A\s*Record #\d+ of \d+": f"the Cochrane Library's plain text. {_AS_RIS}",
    r"<OAI-PMH[\s>]": f"an OAI-PMH response. {_AS_RIS}",
    r"<feed\s[^>]*2005/Atom": f"an Atom feed, as arXiv's API gives. {_AS_RIS}",
    r"<(mods|modsCollection|TEI)[\s>]": f"MODS or TEI XML. {_AS_RIS}",
    r"\A(Creator .*\n)?\s*graph\s*\[": f"GML. {_AS_TABLES}",
    r"\A\s*(strict )?(di)?graph\s*[\w\"]*\s*\{": f"Graphviz DOT. {_AS_TABLES}",
    r"(?im)^\*vertices +\d": f"a Pajek network. {_AS_TABLES}",
    r"\A%%MatrixMarket": f"a Matrix Market file. {_AS_TABLES}",
    r'\A[\s\[]*\{\s*"@(context|id|graph)"': "JSON-LD. Convert it to N-Triples or Turtle",
}
_PROLOG = r"(?s)\s*+(?:(?><\?.*?\?>|<!--.*?-->|<!DOCTYPE(?:[^\[>]|\[[^\]]*+\])*+>)\s*+)*+"
_GRAPHS = {
    "graphml": rf"{_PROLOG}<graphml[\s>]",
    "gexf": rf"{_PROLOG}<gexf[\s>]",
    "networkx": r'\s*\{\s*(?:"(?:directed|multigraph)"\s*:\s*(?:true|false)|"(?:nodes|edges)"\s*:\s*\['
    r'|"links"\s*:\s*\[\s*\{(?=[^{}]*"source")[^{}]*"target"|"graph"\s*:\s*\{)',
    "vosviewer": r'\s*\{\s*"network"\s*:\s*\{\s*"(?:items|links|clusters)"',
}


class UnknownFormatError(InputError):
    """No layout of papers recognises the text."""


def graph_format(head: str) -> str | None:
    """The format's name, if the text holds a whole graph and no records."""
    return next((form for form, signature in _GRAPHS.items() if re.match(signature, head)), None)


def refuse_foreign(name: str, head: str) -> None:
    if graph_format(head):
        raise InputError(
            f"{name}: this file holds a whole graph. Give it as the network, or as the only source."
        )
    for signature, what in _FOREIGN.items():
        if re.search(signature, head[:4096]):
            raise InputError(f"{name}: hinflow does not read {what}.")


def unknown_format(name: str, head: str) -> InputError:
    opening = head.strip().partition("\n")[0][:60]
    return UnknownFormatError(
        f"{name}: unknown format; it starts with {opening!r}. hinflow reads papers from AMiner, dblp, "
        "OpenAlex, Crossref, Semantic Scholar, arXiv, BibTeX, RIS, Web of Science and tables with a title "
        "column. Map other papers' `fields` in a YAML file, or describe any network in a network.yaml."
    )


def unknown_keys(name: str, keys: Collection[str]) -> InputError:
    if "works_count" in keys:
        return InputError(f"{name}: these are OpenAlex's authors, sources or the like. Give its works.")
    return InputError(
        f"{name}: unknown format; its records have the keys {listed(keys)}. If they are papers, say "
        "which key holds what, under `fields` in a YAML file."
    )


def check_fields(name: str, fields: Fields, keys: Collection[str], flat: bool = False) -> None:
    """Refuse a user's mapping that names a column which the table lacks."""
    for field in OF_PAPER:
        wanted = [str(paths[0][0]) for paths in alternatives(getattr(fields, field), flat)]
        if wanted and not any(key in keys for key in wanted):
            raise InputError(
                f"{name}: `fields` takes the {field} from {wanted[0]!r}, and no column has that name."
                f"{did_you_mean(wanted[0], keys)} The columns are {listed(keys)}."
            )


def listed(keys: Collection[str], most: int = 25) -> str:
    shown = ", ".join(legible(key, 40) for key in list(keys)[:most])
    return shown + (f" and {len(keys) - most} more" if len(keys) > most else "")
