"""Each served question, as a request's arguments and as the command that asks the same."""

import json
import shlex
from contextlib import chdir

from typer.testing import CliRunner

from hinflow.interfaces.cli import app

PROGRAM = "Path(x, y) :- Cite(x, y).\nPath(x, y) :- Cite(x, z), Path(z, y)."
RULE = "Cite(x, y) :- Cite(x, z), Cite(z, y)."
PAIRS = [["Ada Reed", "Ben Cole"], ["Ben Cole", "Cleo Marsh"], ["Dev Rao", "Eva Lind"]]
FILES = {
    "path.dl": PROGRAM,
    "labels.csv": "id,label\nBen Cole,a\nDev Rao,b\n",
    "pairs.csv": "\n".join(map(",".join, PAIRS)),
    "ask.tsv": "p8\tCite\t?\np5\tCite\t?\n",
}
LABELS = {"vertex_type": "Author", "labels": {"Ben Cole": "a", "Dev Rao": "b"}}
ENDS = {"source": "Ada Reed", "target": "Cleo Marsh"}
QUESTIONS = [
    ("similar", {"path": {"APA": 1, "APVPA": 1}, "top": 2}, "similar --path APA --path APVPA --top 2"),
    ("estimate_similar", {"path": "APVPA"}, "similar --path APVPA --estimate"),
    ("why", {"path": "APVPA", **ENDS}, "why --path APVPA --source 'Ada Reed' --target 'Cleo Marsh'"),
    ("rank", {"path": "P->P", "damping": 0.5}, "rank --path 'P->P' --damping 0.5"),
    ("cluster", {"path": "APVPA", "clusters": 2}, "cluster --path APVPA --clusters 2"),
    ("classify", LABELS, "classify --type Author --labels labels.csv"),
    ("evaluate_labels", LABELS, "classify --type Author --labels labels.csv --evaluate"),
    ("suspect_labels", LABELS, "classify --type Author --labels labels.csv --suspects"),
    ("embed", {"vertex_type": "Author", "dimensions": 2}, "embed --type Author --dimensions 2"),
    ("connect", {**ENDS, "top": 2}, "connect 'Ada Reed' 'Cleo Marsh' --top 2"),
    ("discover", {"pairs": PAIRS, "max_length": 2}, "discover --pairs pairs.csv --max-length 2"),
    ("translate", {"path": "APV"}, "translate APV"),
    ("paths", {"path": "APA", "limit": 3}, "paths APA --limit 3"),
    ("query", {"program": PROGRAM, "engine": "kernel"}, "query path.dl"),
    ("explain_query", {"program": PROGRAM}, "query path.dl --explain"),
    (
        "derivation",
        {"program": PROGRAM, "fact": 'Path("p3", "p1")'},
        """query path.dl --why 'Path("p3", "p1")'""",
    ),
    ("influence", {"paper": "p3", "of": "authors"}, "influence p3 --of authors"),
    ("recommend", {"task": "peers", "source": ["p3"], "top": 2}, "recommend peers --source p3 --top 2"),
    ("evaluate_recommendations", {"task": "venues"}, "recommend venues --evaluate"),
    ("conflicts", {"text": "Rules", "author": "Dev Rao"}, "conflicts --text Rules --author 'Dev Rao'"),
    ("map", {"papers": True}, "map --papers"),
    ("landmarks", {"top": 2}, "landmarks --top 2"),
    ("mainpath", {"routes": 1}, "mainpath --routes 1"),
    ("bursts", {"of": "citations"}, "bursts --of citations"),
    ("rising", {}, "rising"),
    ("missed", {"source": ["p3"]}, "missed --source p3"),
    ("authorships", {"source": "p3"}, "authorships --source p3"),
    ("merges", {}, "merges"),
    ("doubtful_merges", {}, "merges --doubtful"),
    ("rules.mine", {"min_head_size": 1, "prune": False}, "rules mine --min-head-size 1 --no-prune"),
    ("rules.score", {"rules": [RULE]}, f"rules score --rules '{RULE}'"),
    ("rules.cycles", {"min_support": 5}, "rules cycles --min-support 5"),
    (
        "rules.infer",
        {"predicates": "Cite", "min_head_size": 1},
        "rules infer --predicate Cite --min-head-size 1",
    ),
    ("rules.predict", {"ask": [["p8", "Cite", "?"], ["p5", "Cite", "?"]]}, "rules predict --ask ask.tsv"),
]


def printed(command, network, folder):
    for name, text in FILES.items():
        (folder / name).write_text(text)
    with chdir(folder):
        words = [*shlex.split(command), "--network", network, "--format", "json"]
        return json.loads(CliRunner().invoke(app, words).stdout)
