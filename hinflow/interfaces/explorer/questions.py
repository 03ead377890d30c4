"""What a worker can be asked: a declared question, or something that only a page needs.

No field is ever taken for the name of a file.
"""

import shlex
from functools import cache
from typing import Annotated, Any, ClassVar, Literal

from msgspec import Meta, Struct

from hinflow.analyses.datalog.settings import MAX_FACTS
from hinflow.interfaces.explorer import lookups
from hinflow.interfaces.questions import declared_questions
from hinflow.interfaces.questions.declaration import Question

SHOWN_ROWS, SAVED_ROWS, LONGEST_LIST = 200, 100_000, 1_000

Name = Annotated[str, Meta(max_length=2_000)]


@cache
def served_questions() -> dict[str, Question]:
    """Those of the HTTP API and the MCP server, by name."""
    own = [vars(function)["question"] for function in (lookups.search, lookups.schema)]
    return {each.name: each for each in (*own, *declared_questions().values()) if each.served}


class Job(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    lane: ClassVar[str] = "pages"
    """The workers that answer it."""

    def as_declared(self) -> "Declared | None":
        """The question that gives the same answer in a shell or on the form, if there is one."""
        return None

    def model(self) -> "Job | None":
        """What must be ready before it is answered."""
        return None

    def elsewhere(self, options: list[str], rows: int | None = None) -> dict[str, Any]:
        """Its `command`, with `options` and for so many rows, and its `form` for `hinflow_query`."""
        asked = self.as_declared()
        return {"command": asked.command(options, rows), "form": asked.form()} if asked else {}


class Declared(Job, frozen=True):
    """One of `served_questions`, with arguments that are checked."""

    name: str
    arguments: dict[str, Any]
    view: Literal["rows", "first rows", "page"] = "rows"
    """All rows or a refusal; as many as an assistant can read; or what a page draws."""

    @property
    def lane(self) -> str:  # type: ignore[override]
        return {"search": "search", "schema": "pages"}.get(self.name, "questions")

    def as_declared(self) -> "Declared | None":
        return self if self.view == "page" else None

    def model(self) -> "Prepare | None":
        """A page shows that it waits for training. Any other caller just waits."""
        if (self.name, self.view) != ("recommend", "page"):
            return None
        return Prepare(task=self.arguments["task"], type=self.arguments.get("vertex_type"))

    def command(self, options: list[str], rows: int | None) -> str:
        question, given, piped = served_questions()[self.name], self._given(), ""
        if rows and "limit" in question.arguments:
            given["limit"] = rows
            if rows > MAX_FACTS and "max_facts" in question.arguments:
                given["max_facts"] = rows
        if "program" in given:
            piped, given["program"] = f"printf %s {shlex.quote(given['program'])} | ", "-"
        places = [str(given.pop(name)) for name in question.positional]
        flags = [word for name, value in given.items() for word in _flagged(question.flag(name), value)]
        like_flags = any(place.startswith("-") and place != "-" for place in places)
        words = [*flags, *options, "--", *places] if like_flags else [*places, *flags, *options]
        return piped + shlex.join(["hinflow", self.name, *words])

    def form(self) -> dict[str, Any] | None:
        """None for a draft, which may be confidential. The form's address and its runs are not."""
        if "text" in self.arguments:
            return None
        return {
            served_questions()[self.name].field_name(name): "\n".join(map(str, x)) if type(x) is list else x
            for name, x in self._given().items()
        }

    def _given(self) -> dict[str, Any]:
        return {name: x for name, x in self.arguments.items() if x is not False and x not in (None, "", [])}


def _flagged(flag: str, value: Any) -> list[str]:
    values = value if isinstance(value, list) else [value]
    return [flag] if value is True else [word for each in values for word in (flag, str(each))]


class About(Job, frozen=True):
    pass


class Vertex(Job, frozen=True):
    type: Name
    id: Name


class Related(Job, frozen=True):
    """The ends of a meta-path from a vertex: the best known first, or those with most instances."""

    path: Name
    source: Name
    counted: bool = False
    weighted: bool = False
    noun: Name = "instance"
    top: Annotated[int, Meta(ge=1)] = 10

    def as_declared(self) -> Declared:
        start = {"path": self.path, "source": self.source}
        scores = {"measure": "count", "top": self.top, "weighted": self.weighted}
        return Declared("similar", start | scores) if self.counted else Declared("paths", start)


class Prepare(Job, frozen=True):
    """Train a task's model if the home has none, and index the network for it."""

    lane = "preparation"
    task: Name
    type: Name | None = None


class Recommend(Job, frozen=True):
    """A list on a vertex's page, perhaps with a map."""

    lane = "lists"
    task: Name
    type: Name
    id: Name
    top: Annotated[int, Meta(ge=1, le=LONGEST_LIST)] = 10
    map: bool = False

    def as_declared(self) -> Declared:
        own = {"task": self.task, "vertex_type": self.model().type, "source": self.id, "top": self.top}
        return Declared("recommend", own)

    def model(self) -> Prepare:
        return Prepare(task=self.task, type=self.type if self.task == "peers" else None)


class MakeMap(Job, frozen=True):
    lane = "preparation"
    type: Name | None = None


class _OnMap(Job, frozen=True):
    type: Name | None = None

    def model(self) -> MakeMap:
        return MakeMap(type=self.type)


class Points(_OnMap, frozen=True):
    """The map. A `cluster` is shown in more detail, where the whole has too many points."""

    cluster: Name | None = None


class Profile(_OnMap, frozen=True):
    cluster: Name | None = None


class Located(_OnMap, frozen=True):
    """The places of a search's matches, and of given vertices."""

    q: Name = ""
    ids: Annotated[tuple[Name, ...], Meta(max_length=SAVED_ROWS)] = ()


class Spots(Job, frozen=True):
    """Who some points of the map are, by their indexes."""

    type: Name
    vertices: Annotated[tuple[int, ...], Meta(max_length=SHOWN_ROWS)]


class Reasons(Job, frozen=True):
    """Why a list has one of its targets."""

    lane = "lists"
    listed: Recommend
    target: Name

    def model(self) -> Prepare:
        return self.listed.model()


class Bibliography(Job, frozen=True):
    """The entries of a BibTeX or RIS file, and the papers that they are."""

    lane = "questions"
    text: str = ""
    content: bytes = b""
    """In place of the text, for a file that is not UTF-8."""


class Bibtex(Job, frozen=True):
    lane = "questions"
    ids: Annotated[tuple[Name, ...], Meta(max_length=LONGEST_LIST)]


class Parse(Job, frozen=True):
    path: Name


class Summed(Job, frozen=True):
    """The instances behind a score of `dwpc`."""

    lane = "questions"
    path: Name
    source: Name
    target: Name

    def as_declared(self) -> Declared:
        pair = {"source": self.source, "target": self.target}
        return Declared("why", {"path": self.path, "measure": "dwpc", **pair})


KINDS: dict[str, type[Job]] = {
    kind.__name__.lower(): kind for kind in (*Job.__subclasses__(), *_OnMap.__subclasses__())
}
PAGE_ROUTES = KINDS.keys() - {"declared", "prepare", "makemap", "_onmap"}
OF_THE_FIELD = ("landmarks", "mainpath", "bursts", "rising", "missed")
DRAWN = ("similar", "paths", "query", "connect", "recommend", *OF_THE_FIELD)
"""The declared questions whose answers a page can draw."""
