"""The headings of neo4j-admin's import files: `name:type`, `:ID(Space)`, `:START_ID`, `:TYPE` and so on."""

import re
from typing import NamedTuple

_HEADING = re.compile(
    r"(?i)(?P<name>[^:]*):(?P<type>id|start[_ ]id|end[_ ]id|type|label|ignore|int|long|short|byte|"
    r"float|double|boolean|string|char|point|duration|(?:local)?(?:date|time|datetime))"
    r"(?P<array>\[\])?(?:\((?P<space>[^()]*)\))?(?:\{.*\})?"
)


class Neo4jHeading(NamedTuple):
    name: str
    type: str
    """In lower case. An array's is `string`."""
    id_space: str | None


def neo4j_heading(cell: str) -> Neo4jHeading | None:
    found = _HEADING.fullmatch(cell.strip())
    if found is None:
        return None
    return Neo4jHeading(
        found["name"], "string" if found["array"] else found["type"].lower().replace(" ", "_"), found["space"]
    )
