"""A home's `hinflow.toml`. Each section is declared by the package that it governs."""

import re
import tomllib
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct
from msgspec.structs import replace

from hinflow.analyses.datalog.settings import DatalogSettings
from hinflow.analyses.field_map.settings import MapSettings
from hinflow.analyses.labels.settings import LabelSettings
from hinflow.analyses.recommender.settings import RecommendationSettings
from hinflow.analyses.rules.settings import RuleSettings
from hinflow.analyses.similarity.settings import SimilaritySettings
from hinflow.analyses.topics.settings import TopicSettings
from hinflow.base.io.location import write_atomically
from hinflow.base.io.places import has_credentials, without_credentials
from hinflow.base.io.text import read_text
from hinflow.base.runtime import machine
from hinflow.base.runtime.folders import check_version
from hinflow.base.state.home import Home
from hinflow.errors import InputError
from hinflow.errors.validation import validated
from hinflow.interfaces.explorer.settings import ExplorerSettings
from hinflow.pipeline.quality.settings import GateSettings
from hinflow.sources.settings import SourceSettings

TEMPLATE = Path(__file__).with_name("hinflow.toml")

NAMESPACE = r"^[\w.-]{1,40}\Z"

# With less, these do not start.
_LEAST_MIB = {"duckdb": 16, "neo4j_heap": 64, "neo4j_page_cache": 8, "spark_driver": 512}

Port = Annotated[int, Meta(ge=1, le=65_535)]
Positive = Annotated[int, Meta(ge=1, le=1_000_000)]


class PipelineSettings(Struct, frozen=True, forbid_unknown_fields=True):
    sources: tuple[str, ...] = ()
    schedule: str | None = None
    sample_papers: Annotated[int, Meta(ge=1, le=100_000_000)] = 2_000
    storage: str | None = None
    keep_snapshots: Positive = 5
    keep_runs: Positive = 50
    retries: Annotated[int, Meta(ge=0, le=100)] = 2
    retry_seconds: Positive = 10
    timeout_minutes: Positive = 720
    on_failure: tuple[str, ...] = ()
    namespace: Annotated[str, Meta(pattern=NAMESPACE)] | None = None

    def __post_init__(self) -> None:
        if has_credentials(self.storage or ""):
            raise ValueError("`storage` holds a login; give it in the AWS variables or a profile")
        if self.schedule is None:
            return
        from croniter import croniter

        if not croniter.is_valid(self.schedule):
            raise ValueError(f"the schedule {self.schedule!r} is not a cron expression such as '0 3 * * *'")
        if not self.sources:
            raise ValueError("a schedule needs `sources`, for its runs to read")


class FormSettings(Struct, frozen=True, forbid_unknown_fields=True):
    allow: tuple[str, ...] = ()
    """The files, folders and addresses that a form may name in a shared Airflow."""


class Neo4jSettings(Struct, frozen=True, forbid_unknown_fields=True):
    port: Port | None = None
    uri: str | None = None
    user: str = "neo4j"
    database: str = "neo4j"

    def __post_init__(self) -> None:
        if self.uri and "@" in self.uri:
            raise ValueError("the uri holds a login; give `user`, and set HINFLOW_NEO4J_PASSWORD")


class SparkSettings(Struct, frozen=True, forbid_unknown_fields=True):
    master: str | None = None
    conf: dict[str, str] = {}


class AirflowSettings(Struct, frozen=True, forbid_unknown_fields=True):
    port: Port = 8080


class ResourceSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """Sizes such as "16GiB"."""

    memory: str | None = None
    disk: str | None = None
    duckdb: str | None = None
    neo4j_heap: str | None = None
    neo4j_page_cache: str | None = None
    spark_driver: str | None = None
    refuse: bool = True

    def __post_init__(self) -> None:
        self.sizes()

    def sizes(self) -> dict[str, int]:
        """In bytes, those that are given."""
        sizes = {}
        for key, text in msgspec.structs.asdict(self).items():
            if isinstance(text, str):
                if not (size := machine.bytes_in(text)):
                    raise ValueError(f'`{key}` is {text!r}; write a size such as "500MB" or "6GiB"')
                if size < (least := _LEAST_MIB.get(key, 0)) << 20:
                    raise ValueError(f"`{key}` is {text!r}, and cannot work with less than {least}MiB")
                sizes[key] = size
        return sizes


class Settings(Struct, frozen=True, forbid_unknown_fields=True):
    pipeline: PipelineSettings = PipelineSettings()
    sources: SourceSettings = SourceSettings()
    topics: TopicSettings = TopicSettings()
    datalog: DatalogSettings = msgspec.field(default_factory=DatalogSettings)
    similarity: SimilaritySettings = msgspec.field(default_factory=SimilaritySettings)
    rules: RuleSettings = RuleSettings()
    gates: GateSettings = GateSettings()
    neo4j: Neo4jSettings = Neo4jSettings()
    spark: SparkSettings = msgspec.field(default_factory=SparkSettings)
    airflow: AirflowSettings = AirflowSettings()
    recommendations: RecommendationSettings = RecommendationSettings()
    map: MapSettings = MapSettings()
    labels: LabelSettings = LabelSettings()
    explorer: ExplorerSettings = ExplorerSettings()
    resources: ResourceSettings = ResourceSettings()
    forms: FormSettings = FormSettings()


def budgets_of(settings: Settings) -> AbstractContextManager[None]:
    """Meanwhile they hold for this process, and for each that it starts."""
    return machine.budgeted(settings.resources.sizes())


def write_default_settings(home: Home) -> None:
    if not home.settings_file.exists():
        write_atomically(home.settings_file, TEMPLATE.read_bytes())


def read_settings(home: Home) -> Settings:
    """With no file, the defaults. Their URLs have no credentials, so the settings can be stored and shown."""
    settings = _as_written(home)
    sources = tuple(map(without_credentials, settings.pipeline.sources))
    allow = tuple(map(without_credentials, settings.forms.allow))
    return replace(settings, pipeline=replace(settings.pipeline, sources=sources), forms=FormSettings(allow))


def with_credentials(home: Home, sources: Sequence[str]) -> list[str]:
    """The sources, each as the settings file has it if it is there."""
    settings, written = _as_written(home), dict[str, list[str]]()
    for place in (*settings.pipeline.sources, *filter(has_credentials, settings.forms.allow)):
        written.setdefault(without_credentials(place), []).append(place)
    return list(dict.fromkeys(place for source in sources for place in written.get(source, [source])))


def _as_written(home: Home) -> Settings:
    """A relative path in the file starts at the home."""
    file = home.settings_file
    if not file.exists():
        return Settings()
    try:
        written = tomllib.loads(read_text(file))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{file}: {error}.") from error
    except RecursionError as error:
        raise InputError(f"{file}: its lists or tables are nested too deeply.") from error
    if isinstance(section := written.get("recommendations"), dict):
        # Earlier releases wrote this key into every home. It has no effect.
        section.pop("keep_lists", None)
    return validated(_anchored(written, home), Settings, lambda key: f"{file}: " + (key and f"in {key}: "))


def settings_for_dags(home: Home, plugin_version: str | None = None) -> Settings:
    """Airflow imports a DAG again for every task, so a slip in the file must not fail the import.

    The last good schedule and retries then hold, and the next run's first task reports the slip.
    """
    check_version("hinflow's plugin", plugin_version)
    last_good = home.cache / "pipeline-settings.json"
    try:
        settings = read_settings(home)
    except (InputError, OSError):
        with suppress(OSError, msgspec.DecodeError):
            return Settings(msgspec.json.decode(last_good.read_bytes(), type=PipelineSettings))
        return Settings()
    stated = msgspec.json.encode(settings.pipeline)
    with suppress(OSError):
        if home.settings_file.exists() and not (last_good.exists() and last_good.read_bytes() == stated):
            write_atomically(last_good, stated, 0o600)
    return settings


def anchored(place: str, folder: Path) -> str:
    """A URL as it is, and a path made absolute from `folder`."""
    return place if re.match(r"[a-zA-Z][\w+.-]*://", place) else str(folder / Path(place).expanduser())


def _anchored(written: dict[str, Any], home: Home) -> dict[str, Any]:
    places = (
        ("pipeline", "sources"),
        ("pipeline", "storage"),
        ("sources", "corrections"),
        ("gates", "expectations"),
        ("labels", "file"),
        ("forms", "allow"),
    )
    for section, key in places:
        table = written.get(section)
        value = table.get(key) if isinstance(table, dict) else None
        if isinstance(value, str):
            written[section][key] = anchored(value, home.root)
        elif isinstance(value, list):
            written[section][key] = [anchored(v, home.root) if isinstance(v, str) else v for v in value]
    return written
