"""PyTorch Geometric's HAN and MetaPath2Vec on four-area DBLP, with the settings of PyG's own examples.

It needs `torch`, `torch_geometric` and scikit-learn, and not hinflow. Times leave out imports and reading.

python benchmarks/labels_peers.py FOLDER han|metapath2vec [EPOCHS]
"""

import csv
import gzip
import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import torch
from scipy.sparse import csr_array
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score
from torch_geometric.nn import HANConv, MetaPath2Vec

_EPOCHS, _PATIENCE = {"han": 200, "metapath2vec": 5}, 100


def table(file: Path) -> np.ndarray:
    with gzip.open(file, "rt") as stream:
        return np.array(list(csv.reader(stream, delimiter="\t"))[1:])


def edge_index(matrix: Any) -> Any:
    return torch.from_numpy(np.stack(matrix.nonzero()).astype(np.int64))


def han(links: dict[str, Any], y: Any, parts: dict[str, Any], epochs: int) -> Any:
    """Over APA and APVPA, with each author's terms as features. The epoch is chosen on `val`."""
    wrote = links["author"].T.tocsr()
    halves = {"APA": wrote, "APVPA": wrote @ links["venue"]}
    edges = {("author", name, "author"): edge_index(half @ half.T) for name, half in halves.items()}
    x = {"author": torch.from_numpy((wrote @ links["term"]).sign().toarray()).float()}
    conv = HANConv(x["author"].shape[1], 128, (["author"], list(edges)), heads=8, dropout=0.6)
    last = torch.nn.Linear(128, int(y.max()) + 1)
    optimizer = torch.optim.Adam([*conv.parameters(), *last.parameters()], lr=0.005, weight_decay=0.001)
    best = (0.0, 0, y)
    for epoch in range(epochs):
        start = time.process_time()
        conv.train()
        optimizer.zero_grad()
        scores = last(conv(x, edges)["author"])
        torch.nn.functional.cross_entropy(scores[parts["train"]], y[parts["train"]]).backward()
        optimizer.step()
        conv.eval()
        with torch.no_grad():
            found = last(conv(x, edges)["author"]).argmax(dim=1)
        if (right := float((found == y)[parts["val"]].float().mean())) > best[0]:
            best = (right, epoch, found)
        print(f"epoch {epoch}: {right:.3f} on val, {time.process_time() - start:.1f} CPU s", file=sys.stderr)
        if epoch - best[1] >= _PATIENCE:
            break
    return best[2].numpy()


def metapath2vec(links: dict[str, Any], y: Any, parts: dict[str, Any], epochs: int) -> Any:
    """Along APVPA, and then a logistic regression."""
    steps = {
        ("author", "to", "paper"): links["author"].T,
        ("paper", "to", "venue"): links["venue"],
        ("venue", "to", "paper"): links["venue"].T,
        ("paper", "to", "author"): links["author"],
    }
    edges = {step: edge_index(matrix) for step, matrix in steps.items()}
    model = MetaPath2Vec(
        edges, 128, list(steps), 50, 7, walks_per_node=5, num_negative_samples=5, sparse=True
    )
    optimizer = torch.optim.SparseAdam(list(model.parameters()), lr=0.01)
    for epoch in range(epochs):
        start = time.process_time()
        for walks in model.loader(batch_size=128, shuffle=True):
            optimizer.zero_grad()
            model.loss(*walks).backward()
            optimizer.step()
        print(f"epoch {epoch}: {time.process_time() - start:.1f} CPU s", file=sys.stderr)
    vectors = model("author").detach().numpy()
    return LogisticRegression(max_iter=500).fit(vectors[parts["train"]], y[parts["train"]]).predict(vectors)


def main(folder: Path, method: str, epochs: str = "0") -> None:
    pairs = {
        kind: table(folder / f"paper_{kind}.tsv.gz").astype(int).T for kind in ("author", "term", "venue")
    }
    links = {kind: csr_array((np.ones(own.shape[1]), tuple(own))) for kind, own in pairs.items()}
    labels, splits = table(folder / "labels.tsv.gz"), table(folder / "splits.tsv.gz")
    y = torch.from_numpy(
        np.unique(labels[:, 1], return_inverse=True)[1][np.argsort(labels[:, 0].astype(int))]
    )
    parts = {
        p: splits[(splits[:, 0] == "20") & (splits[:, 1] == p), 2].astype(int)
        for p in ("train", "val", "test")
    }
    torch.manual_seed(0)
    start, cpu = time.perf_counter(), time.process_time()
    found = {"han": han, "metapath2vec": metapath2vec}[method](
        links, y, parts, int(epochs) or _EPOCHS[method]
    )
    figures = {"seconds": time.perf_counter() - start, "cpu_seconds": time.process_time() - cpu}
    print(
        json.dumps(figures | {"macro_f1": f1_score(y[parts["test"]], found[parts["test"]], average="macro")})
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
