"""Refuses a run that cannot work, before any service starts."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from hinflow.base.io.encoding import check_encoding
from hinflow.base.state.home import Home
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.pipeline.settings import Settings, anchored, read_settings, write_default_settings


def check_before_run(
    home: Home, sources: Sequence[str], encoding: str | None = None, corrections: Sequence[str] = ()
) -> list[str]:
    """Returns the sources as absolute paths, since a task runs in another folder."""
    from hinflow.sources.source_files import check_sources

    check_encoding(encoding)
    settings = read_settings(home)
    if sources or settings.pipeline.sources:
        check_sources(sources or settings.pipeline.sources, encoding or settings.sources.encoding)
    for file in (*settings.sources.corrections, *corrections):
        from hinflow.sources.resolution.corrections_file import read_corrections

        read_corrections(Path(file))
    if settings.gates.expectations:
        from hinflow.pipeline.quality.gx.user_expectations import check_expectations

        check_expectations(Path(settings.gates.expectations))
    write_default_settings(home)
    return [anchored(source, Path.cwd()) for source in sources]


def check_analyses(settings: Settings, network: Network, home: Home) -> None:
    """A mistake in a configured path is found here, not after other jobs have run for an hour."""
    from hinflow.analyses.metapath.notation import NotInNetworkError, parse_path
    from hinflow.analyses.recommender.choose_task import task_name

    for task in (*settings.recommendations.lists, *settings.recommendations.models):
        try:
            task_name(network, task)
        except InputError as error:
            raise InputError(f"{home.settings_file}: in recommendations: {error}") from error
    try:
        own = settings.labels
        kinds = [network.schema.vertex_type(name).name for name in filter(None, (own.classify, *own.embed))]
        if own.classify:
            from hinflow.analyses.labels.known_labels import known_labels

            known_labels(network, kinds[0], own.file, own.attribute, own.without)
    except InputError as error:
        raise InputError(f"{home.settings_file}: in labels: {error}") from error
    for analysis in settings.similarity.analyses:
        for path in [analysis.path] if isinstance(analysis.path, str) else analysis.path:
            try:
                with suppress(NotInNetworkError):
                    parse_path(path, network.schema)
            except InputError as error:
                raise InputError(f"{home.settings_file}: in similarity {analysis.name!r}: {error}") from error
