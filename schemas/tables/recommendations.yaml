- name: recommendations
  description: The targets recommended to each source. Each configured task writes one such table.
  key: [source, target]
  columns:
    - {name: source, description: "The source's id, or the draft's."}
    - {name: source_name, description: "The source's name or title, or else its id."}
    - {name: target, description: The target's id.}
    - {name: target_name, description: "The target's name or title, or else its id."}
    - {name: score, type: float64, minimum: 0, maximum: 1, description: "Orders the source's list, and is not a probability. For peers, a mix of cosines."}
    - {name: rank, type: int32, minimum: 1, description: "1 for the source's best target. Equal scores go by a hash of the two ids."}
    - {name: because, description: "The one or two meta-paths that did most for the score, in words."}
