"""The Spark stage. The driver fits, and Spark's tasks find the reasons and write the Parquet parts."""

from pyspark import SparkContext

from hinflow.analyses.labels.classifier import Basis, Classifier
from hinflow.analyses.labels.embedding import embed
from hinflow.analyses.labels.evaluation import cross_validated
from hinflow.analyses.labels.known_labels import known_labels
from hinflow.analyses.labels.label_tables import Labelling, Vectors, batches, label_all
from hinflow.analyses.labels.path_features import path_features
from hinflow.analyses.labels.settings import LabelSettings
from hinflow.analyses.labels.summary import LabelSummary, Summary, VectorSummary
from hinflow.analyses.spark.cluster import open_to_executors
from hinflow.analyses.spark.shared_value import shared
from hinflow.base.io.location import Location
from hinflow.graph.network import Network
from hinflow.graph.network.parquet import write_part
from hinflow.graph.network.schema import folder_name
from hinflow.graph.network.summaries import write_summary

_ONE_FOLD_ABOVE = 100_000


def run(spark: SparkContext, network: Network, settings: LabelSettings, out: Location) -> Summary:
    labels, vectors = _labels(spark, network, settings, out) if settings.classify else None, []
    for kind in dict.fromkeys(network.schema.vertex_type(name).name for name in settings.embed):
        found = embed(path_features(network, kind), settings.dimensions).vectors
        vectors.append(VectorSummary(kind, f"vectors/{folder_name(kind)}", settings.dimensions))
        _write(
            spark, Vectors(network.ids(kind), network.names(kind), found), len(found), out / vectors[-1].table
        )
    return write_summary(out, Summary(labels=labels, vectors=vectors))


def _labels(spark: SparkContext, network: Network, settings: LabelSettings, out: Location) -> LabelSummary:
    kind = network.schema.vertex_type(settings.classify or "").name
    known, hidden = known_labels(network, kind, settings.file, settings.attribute, settings.without)
    basis = Basis(path_features(network, kind, hidden))
    test = cross_validated(basis, known, 1 if basis.size > _ONE_FOLD_ABOVE else None)
    labelling = label_all(network, kind, Classifier(basis, known))
    _write(spark, labelling, labelling.given.nnz, out / "labels")
    return LabelSummary(kind, known.classes, len(known.rows), labelling.given.nnz, test)


def _write(spark: SparkContext, source: Labelling | Vectors, rows: int, folder: Location) -> None:
    parts = list(enumerate(batches(rows)))
    with open_to_executors(spark, folder), shared(spark, source, folder) as held:
        tasks = spark.parallelize(parts, min(len(parts), 4 * spark.defaultParallelism))
        tasks.foreach(lambda part: write_part(folder, held.value.table(part[1]), part[0]))
