# The pages of bibliographic vertices; answers/page_presets.py explains the keys. A part whose meta-path a
# network lacks is left out. Every link type that no part starts with gets a list of its own, and a vertex
# type with no entry here gets only those. Spans are sixths of the width.
Author:
  caption:
    - {path: Author-Paper, noun: paper}
    - {path: "Author-Paper<-[Cite]-Paper", noun: citation}
  figures:
    - {path: Author-Paper, noun: paper}
    - {path: "Author-Paper<-[Cite]-Paper", noun: citation, partial: true}
    - {path: "Author-Paper<-[Cite]-Paper", noun: h-index, h_index: true}
    - {path: Author-Paper-Author, noun: co-author, distinct: true}
  namesakes: [Author-Paper-Venue, Author-Paper-Author]
  resolved: true
  byline: [Author-Institution]
  panels:
    - {title: Papers by year, years: Author-Paper, noun: paper, span: 4}
    - {title: Topics, path: Author-Paper-Topic, counted: true, weighted: true, top: 5, span: 2}
    - {title: Co-authors, path: Author-Paper-Author, counted: true, noun: paper, top: 12, span: 2}
    - {title: Peers, task: peers, top: 6, span: 2}
    - {title: Suggested collaborators, task: collaborators, top: 6, span: 2}
    - {title: Most cited papers, needs: &cites "Paper-[Cite]->Paper", otherwise: Papers, path: Author-Paper, span: 4}
    - {title: Venues, path: Author-Paper-Venue, counted: true, noun: paper, top: 10, span: 2}

Paper:
  caption:
    - {path: Paper-Author}
    - {path: Paper-Venue}
    - {path: "Paper<-[Cite]-Paper", noun: citation}
  figures:
    - {path: "Paper<-[Cite]-Paper", noun: citation, partial: true, stated: [citation_count, citation]}
    - {path: "Paper-[Cite]->Paper", noun: cited paper, partial: true, stated: [reference_count, reference]}
  byline: [Paper-Author, Paper-Venue, Paper-Institution, Paper-Topic]
  size: citations
  panels:
    - {title: Related papers, task: peers, map: true, top: 28, span: 6}
    - {title: Builds on, needs: *cites, path: "Paper-[Cite]->Paper", top: 6, span: 2}
    - {title: Built on by, needs: *cites, path: "Paper<-[Cite]-Paper", top: 6, span: 2}
    - {title: Missing citations, needs: *cites, task: citations, top: 4, span: 2}
    - {title: Citations by year, years: "Paper<-[Cite]-Paper", noun: citation, span: 6}
    - {title: Cited outside works, path: Paper-OutsideWork, top: 6, span: 3}
    - {title: Missing outside works, needs: Paper-OutsideWork, task: works, top: 4, span: 3}

OutsideWork:
  caption:
    - {path: OutsideWork-Paper, noun: citation}
  figures:
    - {path: OutsideWork-Paper, noun: citation, partial: true}
  panels:
    - {title: Citations by year, years: OutsideWork-Paper, noun: citation, span: 6}
    - {title: Cited by, path: OutsideWork-Paper, top: 8, span: 3}
    - {title: Cited beside, path: OutsideWork-Paper-OutsideWork, counted: true, noun: paper, top: 8, span: 3}

Venue:
  caption:
    - {path: Venue-Paper, noun: paper}
  figures:
    - {path: Venue-Paper, noun: paper}
    - {path: Venue-Paper-Author, noun: author, distinct: true}
    - {path: "Venue-Paper<-[Cite]-Paper", noun: citation, partial: true}
  resolved: true
  panels:
    - {title: Papers by year, years: Venue-Paper, noun: paper, span: 4}
    - {title: Topics, path: Venue-Paper-Topic, counted: true, weighted: true, top: 5, span: 2}
    - {title: Leading authors, path: Venue-Paper-Author, counted: true, noun: paper, top: 12, span: 2}
    - {title: Most cited papers, needs: *cites, otherwise: Papers, path: Venue-Paper, top: 6, span: 2}
    - {title: Neighbouring venues, task: peers, top: 6, span: 2}

Institution:
  caption:
    - {path: Institution-Paper, noun: paper}
  figures:
    - {path: Institution-Paper, noun: paper}
    - {path: Institution-Author, noun: author}
  resolved: true
  panels:
    - {title: Papers by year, years: Institution-Paper, noun: paper, span: 4}
    - {title: Partners, path: Institution-Paper-Institution, counted: true, noun: paper, top: 6, span: 2}
    - {title: Authors, path: Institution-Author, top: 12, span: 2}
    - {title: Most cited papers, needs: *cites, otherwise: Papers, path: Institution-Paper, top: 6, span: 2}
    - {title: Venues, path: Institution-Paper-Venue, counted: true, noun: paper, top: 10, span: 2}

Topic:
  caption:
    - {path: Topic-Paper, noun: paper}
  figures:
    - {path: Topic-Paper, noun: paper}
    - {path: Topic-Paper-Author, noun: author, distinct: true}
  byline: [Topic-Word]
  panels:
    - {title: Share of each year's papers, years: Topic-Paper, weighted: true, span: 4}
    - {title: Neighbouring topics, path: Topic-Paper-Topic, counted: true, weighted: true, top: 5, span: 2}
    - {title: Leading authors, path: Topic-Paper-Author, counted: true, weighted: true, top: 12, span: 2}
    - {title: Leading papers, path: Topic-Paper, weighted: true, top: 6, span: 2}
    - {title: Venues, path: Topic-Paper-Venue, counted: true, weighted: true, top: 12, span: 2}
