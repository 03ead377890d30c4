"""What a condition may test, and which vertices meet it."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.analyses.metapath.arrays import as_text
from hinflow.analyses.metapath.links import ends, steps_from
from hinflow.analyses.metapath.path import Condition, Position, Step
from hinflow.base.text.tex import MAY_BE_TEX, plain_text
from hinflow.graph.network import Network
from hinflow.graph.network.graph import as_numpy
from hinflow.graph.network.schema import Column, NetworkSchema

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "contains": lambda text, part: part.lower() in text.lower(),
}


def testable(vertex_type: str, schema: NetworkSchema) -> dict[str, Column | Step]:
    """What conditions on this type can name: a column of its own, or the step to a kind of neighbour."""
    kind = schema.vertex_type(vertex_type)
    steps = steps_from(kind.name, schema)
    reached = [neighbour for _, neighbour in steps]
    neighbours = {neighbour.lower(): step for step, neighbour in steps if reached.count(neighbour) == 1}
    own = {column.name: column for column in kind.attributes if column.type != "list<string>"}
    return {**neighbours, "id": Column("id"), "name": Column("name"), **own}


def selected(network: Network, position: Position) -> np.ndarray | None:
    """A mask, by index, of the vertices that meet all of a position's conditions; None if it has none."""
    if not position.conditions:
        return None
    masks = [_meeting(network, position.vertex_type, condition) for condition in position.conditions]
    return np.logical_and.reduce(masks)


def _meeting(network: Network, vertex_type: str, condition: Condition) -> np.ndarray:
    tested = testable(vertex_type, network.schema)[condition.attribute]
    if isinstance(tested, Step):
        return _beside(network, tested, condition)
    if tested.name != "id" and tested in network.schema.vertex_type(vertex_type).table.columns:
        return _compared(network.vertices(vertex_type, [tested.name])[0].combine_chunks(), condition)
    return _compared((network.ids if tested.name == "id" else network.names)(vertex_type), condition)


def _compared(values: pa.Array, condition: Condition) -> np.ndarray:
    """In Python, since handing Arrow a scalar imports pandas. Arrow only narrows down what is tested."""
    holds, bound = COMPARISONS[condition.comparison], condition.value
    if not (
        isinstance(bound, str) and pa.types.is_string(values.type) and condition.comparison in ("=", "!=")
    ):
        coded = values.dictionary_encode(null_encoding="encode")
        found = [value is not None and holds(value, bound) for value in coded.dictionary.to_pylist()]
        return np.array(found, bool)[np.from_dlpack(coded.indices).view(np.int32)]
    # A name with TeX is typed as it is shown.
    in_tex = pc.indices_nonzero(pc.match_substring_regex(values, MAY_BE_TEX))
    is_equal = _mask(pc.is_in(values, as_text([bound])))
    is_equal[np.from_dlpack(in_tex).view(np.int64)] |= np.array(
        [plain_text(v) == bound for v in values.take(in_tex).to_pylist()], bool
    )
    return is_equal if condition.comparison == "=" else ~is_equal & _mask(values.is_valid())


def _mask(truths: pa.Array) -> np.ndarray:
    return np.from_dlpack(truths.cast(pa.uint8())).astype(bool)


def _beside(network: Network, step: Step, condition: Condition) -> np.ndarray:
    """`=` and `contains` ask for some neighbour with such a name, and `!=` for none."""
    own_type, neighbour_type = ends(step, network.schema)
    is_negated = condition.comparison == "!="
    test = Condition("name", "=" if is_negated else condition.comparison, condition.value)
    named = _compared(network.names(neighbour_type), test)
    pairs = [
        as_numpy(column) for column in network.links(step.link, ["source_index", "target_index"]).columns
    ]
    own, neighbours = pairs if step.forward else pairs[::-1]
    mask = np.zeros(network.size(own_type), bool)
    mask[own[named[neighbours]]] = True
    return ~mask if is_negated else mask
