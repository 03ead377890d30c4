- name: rules
  description: Horn rules with their measures, the highest PCA confidence first.
  key: [rule]
  columns:
    - {name: rule, description: The rule in hinflow Datalog. Its head is over x and y or has one constant.}
    - {name: support, type: int64, minimum: 1, description: "The (x, y) pairs that satisfy body and head."}
    - {name: body_size, type: int64, minimum: 1, description: "The (x, y) pairs that satisfy the body."}
    - {name: pca_body_size, type: int64, minimum: 1, description: The body pairs whose entity on the head's more functional side has some head fact.}
    - {name: head_coverage, type: float64, minimum: 0, maximum: 1, description: Support over the head's facts.}
    - {name: confidence, type: float64, minimum: 0, maximum: 1, description: Support over body size.}
    - {name: pca_confidence, type: float64, minimum: 0, maximum: 1, description: Support over PCA body size.}
    - {name: soft_confidence, type: float64, minimum: 0, maximum: 1, description: "Support over body size, less the predictions that the subjects' types make likely."}
    - {name: words, description: The rule as a sentence.}
    - {name: meta_path, nullable: true, description: "The body as a meta-path from x to y, where it is an untyped chain."}
    - {name: head, description: The head's predicate.}
    - {name: body_predicates, type: list<string>, description: "The predicate of each body atom; `rdf:type` in an atom that gives a variable a type."}
    - {name: body_subjects, type: list<string>, description: "The subject of each body atom: a variable, or a constant in quotes."}
    - {name: body_objects, type: list<string>, description: "The object of each body atom: a variable, a constant in quotes, or the type in an `rdf:type` atom."}
    - {name: subject_constant, nullable: true, description: "The id of the head's subject, where that is a constant."}
    - {name: object_constant, nullable: true, description: "The id of the head's object, where that is a constant."}
    - {name: body_constant, nullable: true, description: "The id of the constant or type in the body's first atom."}

- name: inferred
  description: Facts that the graph lacks and its rules predict, the best first.
  key: [subject, predicate, object]
  columns:
    - {name: subject, description: The subject's id.}
    - {name: subject_name, description: The subject's name or else its id.}
    - {name: predicate, description: The predicate or link type.}
    - {name: object, description: The object's id.}
    - {name: object_name, description: The object's name or else its id.}
    - {name: confidence, type: float64, minimum: 0, maximum: 1, description: The confidence of the best rule that predicts the fact.}
    - {name: rule, description: That rule.}
    - {name: witness, type: list<string>, description: "The known facts that satisfy the rule's body, by id, one for each body atom."}
    - {name: witness_ids, type: list<string>, description: "The ids that the rule's variables take, from x along the body to y."}
    - {name: witness_names, type: list<string>, description: The names of those entities.}
    - {name: score, type: float64, nullable: true, minimum: 0, maximum: 1, description: "Orders the facts, as learned on held-out facts. It is not a probability. Missing without `calibrate`, or on too small a graph."}

- name: conflicts
  description: Possible errors in the data. Each is a second value for a predicate that has one, and the rules back it more than the stated fact.
  key: [subject, predicate, object]
  columns:
    - {name: subject, description: The subject's id.}
    - {name: subject_name, description: The subject's name or else its id.}
    - {name: predicate, description: The predicate or link type.}
    - {name: object, description: The object's id.}
    - {name: object_name, description: The object's name or else its id.}
    - {name: confidence, type: float64, minimum: 0, maximum: 1, description: The confidence of the best rule that predicts the fact.}
    - {name: rule, description: That rule.}
    - {name: witness, type: list<string>, description: "The known facts that satisfy the rule's body, by id, one for each body atom."}
    - {name: witness_ids, type: list<string>, description: "The ids that the rule's variables take, from x along the body to y."}
    - {name: witness_names, type: list<string>, description: The names of those entities.}
    - {name: stated_subject, description: The subject of the fact that it contradicts.}
    - {name: stated_subject_name, description: Its name or else its id.}
    - {name: stated_object, description: The object of that fact.}
    - {name: stated_object_name, description: Its name or else its id.}

- name: held_out
  description: What the rules inferred with a tenth of the graph's facts hidden, the highest score first.
  key: [subject, predicate, object]
  columns:
    - {name: subject, description: The subject's id.}
    - {name: predicate, description: The predicate or link type.}
    - {name: object, description: The object's id.}
    - {name: confidence, type: float64, minimum: 0, maximum: 1, description: The confidence of the best rule that predicts the fact.}
    - {name: score, type: float64, minimum: 0, maximum: 1, description: Its score by a fit to the other half of the subjects.}
    - {name: is_right, type: bool, description: Whether it is one of the hidden facts.}

- name: triples
  description: The distinct statements of an RDF or TSV graph, other than those of the schema and of types.
  key: [subject, predicate, object]
  columns:
    - {name: subject, description: "An IRI without its brackets, a blank node or a TSV field."}
    - {name: predicate, description: An IRI without its brackets or a TSV field.}
    - {name: object, description: "As the subject, or a literal as N-Triples writes it."}

- name: entity_types
  description: "Each entity's types: the stated ones, and those that follow from subclasses, domains and ranges."
  key: [entity, type]
  columns:
    - {name: entity, description: The entity's id.}
    - {name: type, description: The class.}
