"""PyG's side of `benchmarks.labels peers`. It runs in an environment of its own, without hinflow.

python labels_peer.py FOLDER NETWORK METHOD    reads FOLDER/given.npz, and writes FOLDER/peer.npz
"""

import sys
import time
from collections.abc import Iterator
from functools import reduce
from itertools import chain, count, islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import torch
from scipy.sparse import csr_array
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score
from torch_geometric.nn import HANConv, MetaPath2Vec

# Types by their initials: HAN's half paths, the path to its input features, and MetaPath2Vec's cycle.
PATHS = {
    "dblp": (["AP", "APV", "APT"], "APT", "APVPA"),
    "aminer": (["PA", "PR"], "PR", "PAPRP"),
    "acm": (["PA", "PS"], "PT", "PAPSP"),
}
_NEIGHBOURS, _WIDTH = 50, 64
_STEPS_A_CHECK = 100
Links = dict[str, csr_array]


def han(links: Links, name: str, train: np.ndarray, labels: np.ndarray) -> Iterator[np.ndarray]:
    """Every vertex's label after each epoch."""

    def along(path: str) -> csr_array:
        return reduce(csr_array.__matmul__, (links[a + b] for a, b in pairwise(path)))

    def neighbours(half: csr_array) -> torch.Tensor:
        """Drawn by their numbers of paths, and with the vertex itself."""
        counts = torch.tensor((half @ half.T).toarray()).fill_diagonal_(1e9)
        keys, drawn = (counts / torch.empty_like(counts).exponential_()).topk(_NEIGHBOURS)
        return torch.stack([drawn[keys > 0], torch.nonzero(keys > 0)[:, 0]])

    halves, features, _ = PATHS[name]
    edges = {("v", half, "v"): neighbours(along(half)) for half in halves}
    bag = along(features).sign().tocoo()
    inputs = {"v": torch.sparse_coo_tensor(np.stack(bag.coords), bag.data, bag.shape).coalesce()}
    layer = HANConv(bag.shape[1], _WIDTH, (["v"], [*edges]), heads=8, dropout=0.6)
    last = torch.nn.Linear(_WIDTH, labels.max() + 1)
    optimiser = torch.optim.Adam([*layer.parameters(), *last.parameters()], lr=0.005, weight_decay=0.001)
    for _ in range(200):
        optimiser.zero_grad()
        scores = last(layer.train()(inputs, edges)["v"])
        torch.nn.functional.cross_entropy(scores[train], torch.tensor(labels)).backward()
        optimiser.step()
        with torch.no_grad():
            scores = last(layer.eval()(inputs, edges)["v"])
        yield scores.argmax(dim=1).numpy()


def metapath2vec(links: Links, name: str, train: np.ndarray, labels: np.ndarray) -> Iterator[np.ndarray]:
    """Every vertex's label by logistic regression on its unit vector, after each round of steps."""
    cycle = [(a, "to", b) for a, b in pairwise(PATHS[name][2])]
    edges = {own: torch.tensor(np.stack(links[own[0] + own[2]].tocoo().coords)).long() for own in cycle}
    sizes = {pair[0]: matrix.shape[0] for pair, matrix in links.items()}
    model = MetaPath2Vec(edges, _WIDTH, cycle, 50, 7, 1, num_negative_samples=5, num_nodes_dict=sizes)
    torch.nn.init.normal_(model.embedding.weight, std=0.1)
    optimiser = torch.optim.Adam(model.parameters(), lr=0.01, fused=True)
    batches = chain.from_iterable(model.loader(batch_size=32, shuffle=True) for _ in count())
    while True:
        for walks in islice(batches, _STEPS_A_CHECK):
            optimiser.zero_grad()
            model.loss(*walks).backward()
            optimiser.step()
        vectors = torch.nn.functional.normalize(model(cycle[0][0]).detach()).numpy()
        yield LogisticRegression().fit(vectors[train], labels).predict(vectors)


def main(folder: Path, name: str, method: str) -> None:
    """It is shown the `val` labels, stops once they are not found better, and answers as at its best."""
    torch.manual_seed(0)
    given, links = np.load(folder / "given.npz"), Links()
    for pair in (key for key in given if key.isupper()):
        links[pair] = csr_array((np.ones(given[pair].shape[1], np.float32), tuple(given[pair])))
        links[pair[::-1]] = links[pair].T.tocsr()
    (train, labels), (val, truth) = given["train"], given["val"]
    learn, patience = {"HAN": (han, 100), "MetaPath2Vec": (metapath2vec, 3)}[method]
    start, best = time.process_time(), dict[str, Any](val_macro_f1=-1.0, round=0)
    for number, found in enumerate(learn(links, name, train, labels), 1):
        score, seconds = f1_score(truth, found[val], average="macro"), time.process_time() - start
        print(f"{method} on {name}, round {number}: {score:.3f} after {seconds:.0f} s", file=sys.stderr)
        if score > best["val_macro_f1"]:
            best = {"val_macro_f1": score, "round": number, "seconds_to_best": seconds, "labels": found}
        if number - best["round"] >= patience:
            break
    np.savez(folder / "peer.npz", work_seconds=seconds, **best)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
