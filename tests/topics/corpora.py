"""Generated papers whose subjects are known."""

import random

import pyarrow as pa
import pyarrow.parquet as pq

SUBJECTS = {
    "sky": "star galaxy nebula comet orbit telescope quasar planet meteor eclipse pulsar asteroid",
    "sea": "whale coral tide plankton reef dolphin lagoon kelp shark trench salinity estuary",
    "oven": "flour yeast dough crust butter sugar pastry knead loaf crumb glaze batter",
    "court": "judge verdict appeal statute jury witness lawsuit counsel tort bail felony parole",
    "music": "chord melody rhythm violin tempo sonata octave fugue choir cadence opera timbre",
}


def papers_on(subjects, each, seed=0, abstracts=True):
    """Papers whose ids start with their subject."""
    draw = random.Random(seed)

    def text(subject, length):
        return " of the ".join(draw.choices(SUBJECTS[subject].split(), k=length))

    return [
        {
            "id": f"{subject}-{seed}-{n}",
            "title": text(subject, 5),
            "abstract": text(subject, 20) if abstracts else None,
        }
        for subject in subjects
        for n in range(each)
    ]


def as_table(papers):
    return pa.Table.from_pylist(papers, pa.schema(dict.fromkeys(("id", "title", "abstract"), pa.string())))


def write_papers(folder, papers, parts=1):
    folder.mkdir(parents=True)
    for part in range(parts):
        pq.write_table(as_table(papers[part::parts]), folder / f"part-{part}.parquet")
    return folder
