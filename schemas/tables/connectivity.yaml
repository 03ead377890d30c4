- name: connections
  description: The meta-paths that join two vertices, the most surprising first.
  key: [path]
  columns:
    - {name: path, description: The meta-path.}
    - {name: count, type: int64, minimum: 1, description: Its instances between the two in which no vertex repeats.}
    - {name: dwpc, type: float64, minimum: 0, description: Their degree-weighted path count.}
    - {name: p, type: float64, nullable: true, minimum: 0, maximum: 1, description: "The chance of so high a DWPC in a shuffled network, for vertices of these degrees. Missing until the network is shuffled."}
    - {name: adjusted_p, type: float64, nullable: true, minimum: 0, maximum: 1, description: "`p` times the number of meta-paths of this length between the two types."}
    - {name: least_p, type: float64, nullable: true, minimum: 0, maximum: 1, description: "The least p-value that the shuffles can support. `p` is never below it."}
    - {name: in_words, description: The meta-path with its types and links spelt out.}
    - {name: instances, type: list<string>, description: "The heaviest instances, each as the names on its way and its share of the DWPC."}

- name: null_pools
  description: What `shuffle` pooled for each meta-path and its reverse.
  key: [path]
  columns:
    - {name: path, description: The meta-path.}
    - {name: pairs, type: int64, minimum: 0, description: "The pairs of vertices, over all shuffles."}
    - {name: least_p, type: float64, minimum: 0, maximum: 1, description: The least p-value that its largest pool supports.}
    - {name: least_p_at_worst, type: float64, minimum: 0, maximum: 1, description: The same for its smallest pool.}

- name: discovered_paths
  description: The meta-paths that explain example pairs, the most important first.
  key: [path]
  columns:
    - {name: path, description: The meta-path.}
    - {name: weight, type: float64, minimum: 0, maximum: 1, description: Its weight in a mix by `dwpc`.}
    - {name: importance, type: float64, minimum: 0, maximum: 1, description: Its share of what all paths do to tell the examples from other pairs.}
    - {name: auroc, type: float64, minimum: 0, maximum: 1, description: The AUROC of its DWPC alone.}
    - {name: examples_joined, type: int32, minimum: 1, description: The examples that have an instance of it.}
    - {name: in_words, description: The meta-path with its types and links spelt out.}
