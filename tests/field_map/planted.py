"""A bibliography whose subjects are known: each has its own words, authors and citations, with some noise."""

import json

import numpy as np

SUBJECTS = {
    "kelp": ("Kelp Forests", ["tide", "urchin", "otter", "reef", "algae", "coast"]),
    "peat": ("Peat Bogs", ["moss", "carbon", "drainage", "fen", "pollen", "moor"]),
    "lava": ("Lava Flows", ["magma", "crater", "basalt", "ash", "vent", "tephra"]),
    "comet": ("Comet Tails", ["orbit", "nucleus", "dust", "coma", "perihelion", "ice"]),
}


def planted(subjects=("kelp", "peat", "lava"), each=60):
    papers = []
    for subject in subjects:
        random, (phrase, words) = np.random.default_rng(len(papers)), SUBJECTS[subject]
        for number in range(each):
            one, other = random.choice(words, 2, replace=False)
            cited = {f"{subject}{n}" for n in random.integers(0, number, 3)} if number else set()
            cited |= {papers[random.integers(len(papers))]["id"]} if papers and number % 6 == 5 else set()
            papers.append(
                {
                    "id": f"{subject}{number}",
                    "title": f"On the {one} and the {other} of {phrase}",
                    "year": 2000 + number // 6,
                    "venue": f"Journal {number % 2}",
                    "authors": [f"{subject} author {n}" for n in random.choice(12, 2, replace=False)],
                    "references": sorted(cited),
                }
            )
    return papers


def written(file, papers):
    file.write_text("".join(f"{json.dumps(paper)}\n" for paper in papers))
    return file


def subject_of(key):
    return key.rstrip("0123456789")
