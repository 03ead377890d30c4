# What the bibliographic network has besides graph.yaml, each only where some source gives it.
vertex_types:
  - name: Author
    letter: A
    attributes:
      - &merged_ids
        name: merged_ids
        nullable: true
        description: A JSON object with the id of each record that was merged into this one, and the evidence.
  - name: Paper
    letter: P
    attributes:
      - {name: doi, nullable: true, description: "The DOI, in lower case and without a URL."}
      - {name: kind, nullable: true, description: "The kind of publication, such as article, conference or chapter."}
      - {name: keywords, nullable: true, description: "The source's keywords, parted by semicolons."}
      - {name: volume, nullable: true, description: The volume.}
      - {name: issue, nullable: true, description: The issue.}
      - {name: pages, nullable: true, description: "The pages, as 11-19, or the first page alone."}
      - {name: citation_count, type: int64, nullable: true, description: "How often the source says that it is cited, from anywhere."}
      - {name: reference_count, type: int64, nullable: true, description: How many references the source says that it has.}
      - *merged_ids
  - {name: Venue, letter: V, attributes: [*merged_ids]}
  - name: Institution
    letter: I
    named_by: name
    description: An affiliation. The id is the source's own where it has one, else the normalised name.
    attributes:
      - {name: name, nullable: true, description: The name as the source spells it.}
      - *merged_ids
  - name: OutsideWork
    letter: O
    named_by: name
    description: A work that two or more papers cite, and that no source gives as a paper. The id is its DOI where one is known.
    attributes:
      - {name: name, nullable: true, description: "The reference as most papers write it, or else the DOI."}
      - {name: year, type: int32, nullable: true, description: The year that the reference gives.}
      - {name: doi, nullable: true, description: "The DOI, in lower case and without a URL."}

link_types:
  - name: AP
    source: Author
    target: Paper
    attributes:
      - {name: position, type: int32, nullable: true, minimum: 1, description: "The author's place in the byline, from 1, where it is known."}
  - {name: AI, source: Author, target: Institution, description: Some paper gives the author this affiliation.}
  - {name: PI, source: Paper, target: Institution, description: The institution is on the paper's byline.}
  - {name: PO, source: Paper, target: OutsideWork, description: The paper cites the outside work.}
