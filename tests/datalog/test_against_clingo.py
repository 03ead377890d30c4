import ast
import re

import pytest

import hinflow
from hinflow.analyses.datalog.engines.duckdb_frames import duck_frames
from hinflow.analyses.datalog.engines.evaluation import Limits
from hinflow.analyses.datalog.facts import DerivedFacts, evaluated
from hinflow.analyses.datalog.language.check import check_program
from hinflow.analyses.datalog.language.source import Source
from hinflow.analyses.datalog.planning.planner import make_plan
from tests.datalog.random_programs import Graph, RandomProgram

GRAPHS = 12
# Few, since a round on Spark takes about a second. These have negation, aggregates and facts to find.
ON_SPARK = [pytest.param("motif", seed, marks=pytest.mark.spark) for seed in (23, 25)]
ON_SPARK += [pytest.param("motif", 21, marks=[pytest.mark.spark, pytest.mark.slow])]
# In these, searches read rules and recursions, and are read by them.
ON_SPARK += [pytest.param("spark", seed, marks=[pytest.mark.spark, pytest.mark.slow]) for seed in (0, 30)]


@pytest.fixture(scope="module")
def graphs(tmp_path_factory):
    made = [Graph.random(seed) for seed in range(GRAPHS)]
    return [(graph, graph.network(tmp_path_factory.mktemp("graph"))) for graph in made]


def rows_of(facts):
    width = len(facts.relation.columns)
    rows = [tuple(row.values())[:width] for row in facts.reader().read_all().to_pylist()]
    assert facts.count == len(rows)
    return sorted(rows)


@pytest.mark.parametrize(("engine", "seed"), [*(("kernel", seed) for seed in range(60)), *ON_SPARK])
def test_a_random_program_has_clingos_model(request, graphs, engine, seed):
    spark = request.getfixturevalue("spark") if engine != "kernel" else None
    (graph, network), program = graphs[seed % GRAPHS], RandomProgram.of(seed)
    model = program.model(graph)
    for output in program.derived[-2:]:
        with evaluated(
            *check_program(Source.of(program.text), network, output), engine, Limits(), spark
        ) as facts:
            assert rows_of(facts) == sorted(model[output]), f"{output} of\n{program.text}"


@pytest.mark.parametrize("seed", range(1000, 1020))
def test_the_motif_engines_plan_has_clingos_model_without_any_kernel(graphs, seed):
    (graph, network), program = graphs[seed % GRAPHS], RandomProgram.of(seed)
    model = program.model(graph)
    for output in program.derived[-2:]:
        plan = make_plan(*check_program(Source.of(program.text), network, output), "motif")
        with duck_frames() as frames:
            assert rows_of(DerivedFacts(plan, frames, Limits())) == sorted(model[output]), (
                f"{output} of\n{program.text}"
            )


@pytest.mark.parametrize("seed", range(2000, 2015))
def test_a_derivation_holds_only_facts_of_the_model_and_never_rests_on_itself(graphs, seed):
    (graph, network), program = graphs[seed % GRAPHS], RandomProgram.of(seed)
    model = program.model(graph)
    name = max(program.derived, key=lambda name: len(model[name]))
    if not model[name]:
        with pytest.raises(hinflow.InputError, match="does not follow"):
            hinflow.derivation(
                program.text, f"{name}({', '.join('_' * len(program.signatures[name]))})", network=network
            )
        return
    fact = f"{name}({', '.join(map(repr, max(model[name])))})".replace("'", '"')
    steps = hinflow.derivation(program.text, fact, network=network).steps
    assert steps[0].fact == fact
    above = []
    for step in steps:
        del above[step.depth :]
        assert step.fact not in above
        above.append(step.fact)
        if not step.fact.startswith("not "):
            predicate, values = re.fullmatch(r"(\w+)\((.*)\)", step.fact).groups()
            assert tuple(ast.literal_eval(f"[{values}]")) in model[predicate], program.text
