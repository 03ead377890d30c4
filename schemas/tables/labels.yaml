- name: labels
  description: The labels given to the vertices that had none. A vertex has several rows only if some known vertex has several labels.
  key: [id, label]
  columns:
    - {name: id, description: The vertex's id.}
    - {name: name, description: "Its name or title, or else its id."}
    - {name: label, description: One of the known labels.}
    - {name: score, type: float64, minimum: 0, maximum: 1, description: "The label's estimated probability. A vertex's several labels share it."}
    - {name: because, description: "The one or two neighbours, words or values that speak most for the label."}
- name: vectors
  description: A vector for each vertex of one type.
  key: [id]
  columns:
    - {name: id, description: The vertex's id.}
    - {name: name, description: "Its name or title, or else its id."}
    - {name: vector, type: list<float32>, description: "Of length 1, or all 0 for a vertex that shares nothing with another."}
