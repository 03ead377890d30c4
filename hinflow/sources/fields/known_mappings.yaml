# The first whose evidence fits reads the file. field_mapping.py says what each key means.
openalex:
  evidence: [authorships, referenced_works, abstract_inverted_index, id display_name publication_year]
  fields:
    id: id
    title: [title, display_name]
    year: [publication_year, publication_date]
    abstract: abstract
    abstract_index: abstract_inverted_index
    doi: doi
    kind: type
    keywords: [keywords.display_name, keywords.keyword]
    venue: [primary_location.source.display_name, host_venue.display_name]
    venue_id: [primary_location.source.id, host_venue.id]
    issn: [primary_location.source.issn, host_venue.issn]
    authors: authorships
    author_id: author.id
    author_name: [author.display_name, raw_author_name]
    author_written: raw_author_name
    author_orcid: [author.orcid, raw_orcid]
    institutions: institutions
    institution_id: id
    institution_name: display_name
    references: referenced_works
    updated: [updated_date, updated]
    volume: biblio.volume
    issue: biblio.issue
    pages: biblio.first_page
    last_page: biblio.last_page
    citation_count: cited_by_count
    reference_count: referenced_works_count

csl-json:
  evidence: [id title issued, id title container-title]
  fields: &citation_style
    id: id
    title: title
    subtitle: subtitle
    year: [issued.date-parts, published.date-parts, published-print.date-parts, published-online.date-parts,
           issued.raw, issued.literal]
    abstract: abstract
    doi: DOI
    kind: type
    keywords: [keyword, subject]
    venue: container-title
    issn: ISSN
    authors: author
    author_id: []
    author_name: given + dropping-particle + non-dropping-particle + family + suffix
    group_name: [name, literal]
    editors: editor
    institutions: affiliation
    institution_ror: id.id
    references: reference
    reference_id: []
    reference_doi: DOI
    reference_title: [article-title, volume-title]
    reference_text: [unstructured, author + year + journal-title + volume + first-page]
    volume: volume
    issue: issue
    pages: page
    citation_count: is-referenced-by-count
    reference_count: [reference-count, references-count]

crossref:
  evidence: [DOI issued, DOI container-title, DOI reference-count, DOI published, DOI author, DOI reference]
  fields:
    <<: *citation_style
    id: DOI
    updated: indexed.date-time

datacite:
  evidence: [doi creators titles]
  fields:
    id: doi
    doi: doi
    title: titles.title
    year: publicationYear
    abstract: descriptions.description
    kind: types.resourceTypeGeneral
    keywords: subjects.subject
    venue: container.title
    authors: creators
    author_name: [givenName + familyName, name]
    author_orcid: nameIdentifiers.nameIdentifier
    volume: container.volume
    issue: container.issue
    pages: container.firstPage
    last_page: container.lastPage
    citation_count: citationCount
    reference_count: referenceCount

ieee:
  evidence: [article_number publication_title authors]
  fields:
    title: title
    year: [publication_year, publication_date]
    abstract: abstract
    doi: doi
    kind: content_type
    keywords: [index_terms.author_terms.terms, index_terms.ieee_terms.terms]
    venue: publication_title
    issn: issn
    authors: authors.authors
    institutions: [authorAffiliations.authorAffiliation, affiliation]
    volume: volume
    issue: issue
    pages: start_page
    last_page: end_page
    citation_count: citing_paper_count

semantic-scholar-links:
  evidence: [citingPaper, citedPaper]
  fields:
    id: [citingPaper.paperId, citedPaper.paperId]
    title: [citingPaper.title, citedPaper.title]
    year: [citingPaper.year, citedPaper.year]
    abstract: [citingPaper.abstract, citedPaper.abstract]
    doi: [citingPaper.externalIds.DOI, citedPaper.externalIds.DOI]
    venue: [citingPaper.venue, citedPaper.venue]
    authors: [citingPaper.authors, citedPaper.authors]
    volume: [citingPaper.journal.volume, citedPaper.journal.volume]
    pages: [citingPaper.journal.pages, citedPaper.journal.pages]
    citation_count: [citingPaper.citationCount, citedPaper.citationCount]
    reference_count: [citingPaper.referenceCount, citedPaper.referenceCount]

semantic-scholar:
  evidence: [paperId, corpusid title, paperAbstract, outCitations, outbound_citations]
  fields:
    id: [paperId, corpusid, paper_id, id]
    title: title
    year: [year, publicationDate, publicationdate]
    abstract: [abstract, paperAbstract]
    doi: [externalIds.DOI, externalids.DOI, doi]
    kind: [publicationTypes, publicationtypes]
    keywords: fieldsOfStudy
    venue: [venue, publicationVenue.name, journal.name, journalName]
    authors: authors
    author_id: [authorId, ids]
    author_orcid: externalIds.ORCID
    references: [references, outCitations, outbound_citations]
    reference_doi: [externalIds.DOI, doi]
    volume: [journal.volume, journalVolume]
    pages: [journal.pages, journalPages]
    citation_count: [citationCount, citationcount]
    reference_count: [referenceCount, referencecount]

arxiv:
  evidence: [authors_parsed, id submitter categories]
  fields:
    id: id
    title: title
    year: [versions.created, update_date]
    abstract: abstract
    doi: doi
    keywords: categories
    authors: [authors_parsed, authors]
    author_name: 1 + 0 + 2
    author_family: "0"
    institutions: "3"
    updated: update_date
