"""What a browser can ask. Each question knows the command, and the form of `hinflow_query`, that ask it too.

No field is ever taken for the name of a file.
"""

import shlex
from typing import Annotated, Any, ClassVar

from msgspec import Meta, Struct

from hinflow.datalog.settings import MAX_FACTS

SHOWN_ROWS, SAVED_ROWS = 200, 100_000

Name = Annotated[str, Meta(max_length=2_000)]
Names = Annotated[tuple[Name, ...], Meta(max_length=1_000)]
Text = Annotated[str, Meta(max_length=100_000)]
Top = Annotated[int, Meta(ge=1, le=1_000)]


class Question(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    lane: ClassVar[str] = "pages"
    """The workers that answer it."""

    def words(self) -> list[str]:
        """The command's arguments, if there is such a command."""
        return []

    def first(self, rows: int) -> list[str]:
        """The options with which the command lists so many rows, however many there are."""
        return []

    def command(self, options: list[str]) -> str:
        """`options` choose the network, and may say which rows go where."""
        words = self.words()
        at = words.index("--") if "--" in words else len(words)
        return shlex.join(["hinflow", *words[:at], *options, *words[at:]]) if words else ""

    def form(self) -> dict[str, Any] | None:
        return None

    def model(self) -> "Prepare | None":
        """What must be ready before it is answered."""
        return None


class Vertex(Question, frozen=True):
    type: Name
    id: Name


class About(Question, frozen=True):
    pass


class Search(Question, frozen=True):
    lane = "search"
    q: Name = ""
    type: Name | None = None
    top: Annotated[int, Meta(ge=1, le=10_000)] = 10


class Related(Question, frozen=True):
    """The ends of a meta-path from a vertex: the best known first, or those with most instances."""

    path: Name
    source: Name
    counted: bool = False
    weighted: bool = False
    noun: Name = "instance"
    top: Annotated[int, Meta(ge=1)] = 10

    def words(self) -> list[str]:
        if not self.counted:
            return ["paths", self.path, "--source", self.source]
        words = ["similar", "--path", self.path, "--measure", "count", "--source", self.source]
        return [*words, "--top", str(self.top), *["--weighted"] * self.weighted]


class Prepare(Question, frozen=True):
    """Train a task's model if the home has none, and index the network for it."""

    lane = "preparation"
    task: Name
    type: Name | None = None


class Recommend(Question, frozen=True):
    lane = "lists"
    task: Name
    type: Name
    id: Name
    top: Top = 10
    map: bool = False

    def words(self) -> list[str]:
        own = ["--type", self.type] if self.task == "peers" else []
        return ["recommend", self.task, *own, "--source", self.id, "--top", str(self.top)]

    def form(self) -> dict[str, Any]:
        task = f"{self.type}_peers" if self.task == "peers" else self.task
        return {"recommend_task": task, "recommend_source": self.id, "recommend_top": self.top}

    def model(self) -> Prepare:
        return Prepare(task=self.task, type=self.type if self.task == "peers" else None)


class Reasons(Question, frozen=True):
    """Why a list has one of its targets."""

    lane = "lists"
    listed: Recommend
    target: Name

    def model(self) -> Prepare:
        return self.listed.model()


class Draft(Question, frozen=True):
    lane = "questions"
    task: Name
    text: Text = ""
    authors: Names = ()
    references: Names = ()
    top: Top = 10

    def words(self) -> list[str]:
        given = [("--text", self.text)] * bool(self.text)
        given += [("--author", each) for each in self.authors] + [("--cites", x) for x in self.references]
        return ["recommend", self.task, *(word for pair in given for word in pair), "--top", str(self.top)]

    def form(self) -> dict[str, Any]:
        fields = {"task": self.task, "text": self.text, "top": self.top}
        fields |= {"authors": "; ".join(self.authors), "references": "; ".join(self.references)}
        return {f"recommend_{name}": value for name, value in fields.items() if value}

    def model(self) -> Prepare:
        return Prepare(task=self.task, type="Paper" if self.task == "peers" else None)


class Bibliography(Question, frozen=True):
    """The entries of a BibTeX or RIS file, and the papers that they are."""

    lane = "questions"
    text: str = ""
    content: bytes = b""
    """In place of the text, for a file that is not UTF-8."""


class Bibtex(Question, frozen=True):
    ids: Names


class Connect(Question, frozen=True):
    lane = "questions"
    source: Vertex
    target: Vertex
    max_length: int = 4

    def words(self) -> list[str]:
        ends = [self.source.id, self.target.id]
        flags = ["--source-type", self.source.type, "--target-type", self.target.type]
        flags += ["--max-length", str(self.max_length)] * (self.max_length != 4)
        like_flags = any(end.startswith("-") for end in ends)
        return ["connect", *flags, "--", *ends] if like_flags else ["connect", *ends, *flags]

    def form(self) -> dict[str, Any]:
        fields = {"source": self.source.id, "target": self.target.id, "max_length": self.max_length}
        fields |= {"source_type": self.source.type, "target_type": self.target.type}
        return {f"connect_{name}": value for name, value in fields.items()}


class Parse(Question, frozen=True):
    path: Name


class Similar(Question, frozen=True):
    lane = "questions"
    path: Name
    measure: Name
    source: Name | None = None
    top: Top = 10

    def words(self) -> list[str]:
        source = [] if self.source is None else ["--source", self.source]
        return ["similar", "--path", self.path, "--measure", self.measure, *source, "--top", str(self.top)]

    def form(self) -> dict[str, Any]:
        return {f"similar_{name}": getattr(self, name) for name in ("path", "measure", "source", "top")}


class Paths(Question, frozen=True):
    lane = "questions"
    path: Name
    source: Name | None = None
    target: Name | None = None

    def words(self) -> list[str]:
        ends = [("--source", self.source), ("--target", self.target)]
        return ["paths", self.path, *(word for flag, key in ends if key is not None for word in (flag, key))]

    def form(self) -> dict[str, Any]:
        return {"path": self.path, "source": self.source, "target": self.target}

    def first(self, rows: int) -> list[str]:
        return ["--limit", str(rows)]


class Summed(Question, frozen=True):
    """The instances behind a score of `dwpc`."""

    lane = "questions"
    path: Name
    source: Name
    target: Name

    def words(self) -> list[str]:
        return [
            "why",
            "--path",
            self.path,
            "--measure",
            "dwpc",
            "--source",
            self.source,
            "--target",
            self.target,
        ]


class Datalog(Question, frozen=True):
    lane = "questions"
    program: Text

    def command(self, options: list[str]) -> str:
        return f"printf %s {shlex.quote(self.program)} | {shlex.join(['hinflow', 'query', '-', *options])}"

    def form(self) -> dict[str, Any]:
        return {"program": self.program}

    def first(self, rows: int) -> list[str]:
        return ["--limit", str(rows), *["--max-facts", str(rows)] * (rows > MAX_FACTS)]


KINDS = {kind.__name__.lower(): kind for kind in Question.__subclasses__()}
"""By the name of its route."""
