"""A meta-path in words, for a reader who does not know the notation."""

import re

from hinflow.analyses.metapath.path import MetaPath
from hinflow.graph.network.schema import LinkType, NetworkSchema


def in_words(path: MetaPath, schema: NetworkSchema) -> str:
    """Such as "Compound –binds→ Gene ←associates– Disease". Conditions are not told."""
    words = [path.source_type]
    for step, position in zip(path.steps, path.positions[1:], strict=True):
        verb = link_verb(schema.link_type(step.link), schema)
        words += [f"–{verb}→" if step.forward else f"←{verb}–", position.vertex_type]
    return " ".join(words)


def link_verb(link: LinkType, schema: NetworkSchema) -> str:
    """That of a description such as "The author wrote the paper.", or else the link's name."""
    source, target = re.escape(link.source), re.escape(link.target)
    told = re.match(rf"(?i)the (?:source )?{source} (.+?) the (?:target )?{target}\b", link.description)
    if told:
        return told[1]
    if link.name == "".join(schema.vertex_type(kind).letter for kind in (link.source, link.target)):
        return "has"  # A name such as TW only repeats the letters of its two types.
    plain = re.fullmatch(r"[A-Za-z_]+", link.name) and not re.search("[A-Z]{2}|[A-Z]$", link.name)
    return re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", link.name).lower() if plain else link.name
