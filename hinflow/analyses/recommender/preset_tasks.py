"""The bibliographic tasks, fitted to the types and links that a network has."""

from functools import cache
from importlib.resources import files
from typing import Any

import msgspec
from msgspec.structs import replace

from hinflow.analyses.metapath.links import ends, steps_between
from hinflow.analyses.metapath.notation import format_path, parse_path
from hinflow.analyses.metapath.path import MetaPath, Position, Step
from hinflow.analyses.recommender.history.timeline import extended_schema
from hinflow.analyses.recommender.tasks import Task, Trait
from hinflow.graph.network import Network, NetworkSchema
from hinflow.graph.network.declarations import bibliographic_schema


@cache
def _written() -> dict[str, Any]:
    return dict(msgspec.yaml.decode((files(__package__) / "presets.yaml").read_bytes()))


def presets() -> dict[str, Task]:
    return {task.name: task for task in msgspec.convert(_written()["tasks"], list[Task])}


def hindsight_links(schema: NetworkSchema) -> tuple[str, ...]:
    """Those of the topic model. Another network may use their names for links of its own."""
    own = {(link.name, link.source, link.target) for link in schema.link_types}
    usual = map(bibliographic_schema().link_type, _written()["hindsight"])
    return tuple(link.name for link in usual if (link.name, link.source, link.target) in own)


def fitted_preset(name: str, network: Network) -> Task | None:
    """The preset with the paths that this network has links for; None if it lacks what is to be predicted.

    Vertex types go by name. Links go by name too, or else as the only ones between their two types.
    """
    preset, schema = presets()[name], network.schema
    if not preset.clock or preset.clock not in (kind.name for kind in schema.vertex_types):
        return None
    assert preset.text is not None
    columns = {
        column.name for column in schema.vertex_type(preset.clock).attributes if column.type == "string"
    }
    fields = tuple(field for field in preset.text.fields if field in columns)
    reference = extended_schema(bibliographic_schema(frozenset(["works"])), preset)
    empty = {link.name for link in schema.link_types if not network.link_count(link.name)}

    def translated(text: str, into: NetworkSchema) -> str:
        path = _translated(parse_path(text, reference), reference, into, schema)
        return format_path(path, into) if path and not empty & {step.link for step in path.steps} else ""

    shortcuts = {key: path for key, text in preset.shortcuts.items() if (path := translated(text, schema))}
    task = replace(preset, text=replace(preset.text, fields=fields) if fields else None, shortcuts=shortcuts)
    own = extended_schema(schema, task)

    def kept(parts: Any) -> Any:
        return tuple(replace(part, path=path) for part in parts if (path := translated(part.path, own)))

    answers, evidence = preset.answers and translated(preset.answers, own), kept(preset.evidence)
    walks = [each for each in evidence if each.measure != "cosine"]
    if not walks or (preset.predicts and not answers):
        return None
    scenarios = [
        replace(each, shown={path: x for text, x in each.shown.items() if (path := translated(text, own))})
        for each in preset.scenarios
    ]
    distinct = [
        each for at, each in enumerate(scenarios) if each.shown not in (s.shown for s in scenarios[:at])
    ]
    return replace(
        task,
        answers=answers,
        scenarios=tuple(distinct if len(distinct) > 1 else [replace(distinct[0], name="")]),
        evidence=evidence,
        traits=kept(preset.traits),
        popular=(kept([preset.popular]) or [_last_link(walks[0].path, own)])[0],
        baselines={key: found for key, each in preset.baselines.items() for found in kept([each])},
    )


def _last_link(text: str, schema: NetworkSchema) -> Trait:
    return Trait(format_path(parse_path(text, schema).reverse().between(0, 1), schema))


def _translated(
    path: MetaPath, reference: NetworkSchema, into: NetworkSchema, stored: NetworkSchema
) -> MetaPath | None:
    steps = []
    for step in path.steps:
        source, target = ends(step, reference)
        if step not in steps_between(source, target, into):
            others = steps_between(source, target, stored)
            others = [other for other in others if source != target or other.forward == step.forward]
            if len(others) != 1 or step.link.startswith("_"):
                return None
            step = Step(others[0].link, others[0].forward)
        steps.append(step)
    return MetaPath(tuple(Position(position.vertex_type) for position in path.positions), tuple(steps))
