- name: map_places
  description: Where each vertex lies on the map of the field. The summary beside it describes the clusters.
  key: [id]
  columns:
    - {name: id, description: The vertex's id.}
    - {name: cluster, nullable: true, description: "Its smallest cluster, such as c3.2, which is a part of c3. Missing if the vertex is not placed."}
    - {name: x, type: float64, nullable: true, minimum: 0, maximum: 1, description: Its place from the left.}
    - {name: "y", type: float64, nullable: true, minimum: 0, maximum: 1, description: Its place from the top.}
