# The bibliographic tasks. Paths are in the letters of schemas/graph.yaml; A->A is co-authorship, and _Term a
# word of a paper's text. tasks.py explains the keys. A path that a network lacks is left out.
hindsight: &hindsight [PT, TW]

papers: &papers
  clock: Paper
  effort: 2048
  hindsight: *hindsight
  text: {type: Paper, fields: [title, abstract], front_matter: true, rarity: 0.5}
  shortcuts: {_CoAuthor: APA}

tasks:
  - <<: *papers
    name: collaborators
    title: New collaborators
    is_monotone: true
    cuts: 2
    profile: 256
    twins: person
    answers: APA
    horizon: 2
    evidence:
      - {path: A->A->A, measure: adamic_adar, because: "you both wrote with {1+}"}
      - {path: A->A->A, fade: {1: 0.6, 2: 0.6}, because: "you both wrote with {1+}"}
      - {path: A->A->A, measure: count, fade: {1: 0.4, 2: 0.4}, because: "you both wrote with {1+}"}
      - {path: A->A->A->A, fade: {1: 0.6, 2: 0.6, 3: 0.6}, weight: 2, because: &three "your co-author {1} wrote with their co-author {2}"}
      - {path: A->A->A->A, fade: {1: 0.9, 2: 0.9, 3: 0.9}, weight: 0.5, because: *three}
      - {path: AP->PA, fade: {1: 0.6}, because: "you cite their {2}"}
      - {path: AP<-PA, fade: {1: 0.9, 2: 0.6}, because: "they cite your {1}"}
      - {path: AP->P<-PA, fade: {1: 0.6, 3: 0.6}, because: "you both cite {2}"}
      - {path: APOPA, fade: {1: 0.6, 3: 0.6}, because: "you both cite {2}"}
      - {path: AP<-P->PA, fade: {1: 0.9, 2: 0.6}, weight: 0.5, because: "your {1} is cited beside their {3}"}
      - {path: AP_TermPA, fade: {1: 0.6, 3: 0.8}, nearest: 100, power: 2, because: "their {3} is close to your work"}
      - {path: AP_TermPA, measure: cosine, middle: 2, fade: {1: 0.6, 3: 0.6}, because: "you both write about {2+}"}
      - {path: APVPA, measure: cosine, middle: 2, fade: {1: 0.9, 3: 0.9}, weight: 0.3, because: "you both publish in {2+}"}
      - {path: AP->P<-PA, measure: cosine, middle: 2, fade: {1: 0.6, 3: 0.6}, because: "you both cite {2}"}
    traits:
      - {path: AP}
      - {path: AP, fade: {1: 0.6}}
      - {path: AP, fade: {1: 0.2}}
      - {path: A->A}
      - {path: A->A, fade: {1: 0.6}}
      - {path: AP<-P, fade: {2: 0.6}}
    popular: {path: A->A, fade: {1: 0.6}}
    popular_because: "they have many co-authors of late"
    baselines:
      Adamic-Adar: {path: A->A->A, measure: adamic_adar, because: "you both wrote with {1+}"}

  - <<: *papers
    name: citations
    title: Missing citations
    cuts: 2
    profile: 256
    twins: title
    answers: P->P
    new_sources: true
    scenarios:
      - {name: from none, shown: {P->P: 0, PO: 0}}
      - {name: from half, shown: {P->P: 0.5, PO: 0.5}}
    evidence:
      - {path: P_TermP, nearest: 100, power: 2, fade: {2: 0.9}, weight: 3, because: &words "both speak of {1+}"}
      - {path: P_TermP, measure: cosine, middle: 1, because: *words, meaning: 7, meant: &meant "its title is close in meaning"}
      - {path: P_TermP->P, measure: count, power: 2, because: &near "the similar {2} cites it"}
      - {path: P_TermP->P, nearest: 100, power: 4, fade: {2: 0.6, 3: 0.8}, weight: 2, because: *near}
      - {path: P_TermP->P<-P, nearest: 100, power: 4, fade: {2: 0.6, 3: 0.8, 4: 0.4}, weight: 0.5, because: "it cites {3}, as similar papers do"}
      - {path: P_TermP->P<-P->P, nearest: 100, power: 4, fade: {2: 0.6, 3: 0.8, 4: 0.4}, weight: 0.2, because: "it is cited beside {3}, which similar papers cite"}
      - {path: P_TermP->P, measure: cosine, middle: 1, fade: {2: 0.8}, because: "the papers that cite it speak of {1+} too"}
      - {path: P_TermP->P<-P, measure: cosine, middle: 3, nearest: 100, power: 4, fade: {2: 0.6, 3: 0.8}, weight: 0.5, because: "it cites {3}, as similar papers do"}
      - {path: PAP, fade: {2: 0.6}, weight: 2, because: &own "it too is by {1+}"}
      - {path: PAP, measure: count, weight: 0.5, because: *own}
      - {path: PAP->P, fade: {2: 0.6}, weight: 2, because: &before "{1} cited it in {2}"}
      - {path: PAP->P, measure: count, fade: {2: 0.7}, narrow: 2, alike: 1.5, weight: 1.5, because: *before}
      - {path: PAP->P<-P, fade: {2: 0.6, 4: 0.4}, weight: 0.5, because: &as "it cites {3}, as {1} does"}
      - {path: PAP->P<-P, fade: {2: 0.6, 3: 0.8, 4: 0.6}, search: 4, nearest: 100, power: 3, weight: 1.5, because: *as}
      - {path: PAP->P<-P->P, fade: {2: 0.6, 3: 0.8, 4: 0.6, 5: 0.8}, search: 4, nearest: 100, power: 3, weight: 3, because: "the similar {4} cites it"}
      - {path: PA->AP->P<-P->P, fade: {2: 0.6, 3: 0.6, 4: 0.8, 5: 0.6, 6: 0.8}, search: 5, nearest: 100, power: 3, because: "the similar {5} cites it"}
      - {path: PAP<-P, fade: {2: 0.6, 3: 0.6}, weight: 0.5, because: "it cites {2} by {1}"}
      - {path: PA->AP, fade: {2: 0.6, 3: 0.6}, weight: 0.5, because: "it is by {2}, a co-author of {1}"}
      - {path: PA->AP->P, fade: {2: 0.6, 3: 0.6}, narrow: 3, alike: 2, weight: 0.5, because: "{2}, a co-author of {1}, cites it"}
      - {path: P->P<-P->P, fade: {2: 0.6}, weight: 3, because: &beside "it is cited beside your reference {1}"}
      - {path: P->P<-P->P, measure: count, fade: {2: 0.6}, discount: 0.5, because: *beside}
      - {path: P->P<-P->P, fade: {2: 0.7}, narrow: 2, nearest: 100, power: 1.5, alike: 1.5, weight: 3, because: *beside}
      - {path: P->P->P, because: "your reference {1} cites it"}
      - {path: P->P<-P, fade: {2: 0.6}, because: &coupled "it too cites {1}"}
      - {path: POP, fade: {2: 0.6}, because: *coupled}
      - {path: POP->P, fade: {2: 0.6}, weight: 2, because: *beside}
      - {path: P->P<-P, measure: cosine, middle: 1, weight: 0.5, because: *coupled}
      - {path: P->P<-P->P, measure: cosine, middle: 1, fade: {2: 0.7}, weight: 0.5, because: *beside}
      - {path: P->PAP, fade: {3: 0.8}, weight: 0.5, because: "it is by {2}, as is your reference {1}"}
      - {path: P->P_TermP, measure: cosine, middle: 2, weight: 0.5, because: "it speaks of {2+}, as your references do"}
      - {path: PAP_TermP, measure: cosine, middle: 3, fade: {2: 0.6}, weight: 0.3, because: "it speaks of {3+}, as the authors' papers do"}
      - {path: P_TermPAP, measure: cosine, middle: 3, nearest: 100, power: 4, fade: {2: 0.6}, weight: 0.3, because: "it is by {3}, who wrote similar papers"}
      - {path: PAP->PAP, measure: cosine, middle: 4, fade: {2: 0.6}, weight: 0.3, because: "it is by {4}, whom the authors cite"}
      - {path: P_TermPVP, measure: cosine, middle: 3, power: 2, weight: 0.2, because: "it is in {3}, as similar papers are"}
      - {path: PAPVP, measure: cosine, middle: 3, fade: {2: 0.6}, weight: 0.2, because: "it is in {3}, where the authors publish"}
    traits:
      - {path: P<-P}
      - {path: P<-P, fade: {1: 0.6}}
      - {path: P<-P, fade: {1: 0.1}}
      - {path: P->P}
      - {path: PAP<-P, fade: {3: 0.6}}
      - {path: PA}
      - {path: PVP<-P, fade: {2: 0.7, 3: 0.6}, per: 2}
      - {path: PAP<-P, fade: {2: 0.7, 3: 0.6}, per: 2}
    popular: {path: P<-P, fade: {1: 0.6}}
    popular_because: "it is much cited of late"
    baselines:
      TF-IDF: {path: P_TermP, nearest: 200, because: *words}
      RP3beta: {path: P->P<-P->P, discount: 0.3, because: *beside}

  - <<: *papers
    name: works
    title: Missing citations of outside works
    cuts: 2
    profile: 256
    answers: PO
    new_sources: true
    scenarios:
      - {name: from none, shown: {PO: 0, P->P: 0}}
      - {name: from half, shown: {PO: 0.5, P->P: 0.5}}
    evidence:
      - {path: P_TermPO, nearest: 100, power: 4, fade: {2: 0.8}, weight: 3, because: *near}
      - {path: P_TermPO, measure: cosine, middle: 1, because: "the papers that cite it speak of {1+} too"}
      - {path: PAPO, fade: {2: 0.6}, weight: 2, because: *before}
      - {path: PA->APO, fade: {2: 0.6, 3: 0.6}, weight: 0.5, because: "{2}, a co-author of {1}, cites it"}
      - {path: POPO, fade: {2: 0.8}, weight: 3, because: *beside}
      - {path: POPO, measure: count, discount: 0.5, because: *beside}
      - {path: P->P<-PO, fade: {2: 0.8}, because: *beside}
      - {path: P->PO, because: "your reference {1} cites it"}
    traits:
      - {path: OP}
      - {path: OP, fade: {1: 0.6}}
    popular: {path: OP, fade: {1: 0.6}}
    popular_because: "it is much cited of late"
    baselines:
      nearest texts: {path: P_TermPO, because: *near}
      RP3beta: {path: POPO, discount: 0.3, because: *beside}

  - <<: *papers
    name: venues
    title: Venues for a draft
    cuts: 4
    answers: PV
    new_sources: true
    scenarios:
      - {name: with references}
      - {name: without references, shown: {P->P: 0, PO: 0}}
    evidence:
      - {path: PAPV, fade: {2: 0.6}, weight: 2, because: &published "{1} published {2} there"}
      - {path: PAPV, fade: {2: 0.9}, because: *published}
      - {path: PAPV, measure: count, fade: {2: 0.8}, narrow: 2, alike: 1, because: *published}
      - {path: PA->APV, fade: {2: 0.8, 3: 0.8}, because: "{2}, a co-author of {1}, publishes there"}
      - {path: PAP->PV, fade: {2: 0.8}, weight: 0.3, because: "{1} cites its papers, such as {3}"}
      - {path: P_TermPV, power: 2, because: &appeared "the similar {2} appeared there"}
      - {path: P_TermPV, nearest: 200, power: 2, fade: {2: 0.8}, weight: 2, because: *appeared, meaning: 0.7, meant: "its paper {} is close in meaning"}
      - {path: P_TermPV, nearest: 10, power: 4, fade: {2: 0.8}, because: *appeared}
      - {path: P_TermPAPV, power: 2, fade: {4: 0.8}, because: "{3}, who writes on this, publishes there"}
      - {path: P_TermPV, measure: cosine, middle: 1, fade: {2: 0.8}, because: "its papers speak of {1+} too"}
      - {path: P->PV, fade: {1: 0.8}, because: "your reference {1} appeared there"}
      - {path: POPV, fade: {2: 0.6}, because: "its papers also cite {1}"}
      - {path: P->P<-PV, fade: {2: 0.6}, because: &also "its papers also cite {1}"}
      - {path: P->P<-PV, fade: {2: 0.6}, search: 2, nearest: 200, power: 2, because: *also}
      - {path: PAP->P<-PV, fade: {2: 0.6, 3: 0.8, 4: 0.6}, search: 4, nearest: 200, power: 2, weight: 2, because: "the similar {4} appeared there"}
    traits:
      - {path: VP}
      - {path: VP, fade: {1: 0.6}}
      - {path: VP, fade: {1: 0.3}}
      - {path: VP, fade: {1: 0.05}}
      - {path: VP->P, fade: {1: 0.6}}
      - {path: VP->P, fade: {1: 0.3}, per: 1}
      - {path: VPA, fade: {1: 0.6}, per: 1}
    popular: {path: VP, fade: {1: 0.6}}
    popular_because: "it publishes many papers"
    baselines:
      nearest texts: {path: P_TermPV, because: *appeared}

  - <<: *papers
    name: author_peers
    title: Peers of an author
    profile: 256
    twins: person
    answers: APA
    horizon: 2
    predicts: false
    balance: 1
    evidence:
      - {path: A->A->A, measure: cosine, middle: 1, because: "you both wrote with {1+}"}
      - {path: APVPA, measure: cosine, middle: 2, weight: 0.7, because: "you both publish in {2+}"}
      - {path: AP_TermPA, measure: cosine, middle: 2, weight: 2, because: "you both write about {2+}"}
      - {path: APTPA, measure: cosine, middle: 2, weight: 0.3, because: "you share the topic {2}"}
      - {path: AP->P<-PA, measure: cosine, middle: 2, because: "you both cite {2}"}
      - {path: APOPA, measure: cosine, middle: 2, because: "you both cite {2}"}
      - {path: AP<-P->PA, measure: cosine, middle: 2, because: "{2} cites you both"}
      - {path: A->A->A, because: ""}
      - {path: AP_TermPA, nearest: 100, weight: 2, because: ""}
      - {path: AP->P<-PA, because: ""}
      - {path: APOPA, because: ""}
      - {path: AP<-P->PA, because: ""}
      - {path: APVPA, weight: 0.3, because: ""}
    popular: {path: AP}
    popular_because: ""
    baselines:
      venue walk: {path: APVPA, discount: 0.5, because: ""}

  - <<: *papers
    name: paper_peers
    title: Peers of a paper
    profile: 256
    twins: title
    answers: P<-P->P
    predicts: false
    evidence:
      - {path: P_TermP, measure: cosine, middle: 1, weight: 2, because: *words, meaning: 1, meant: *meant}
      - {path: PAP, measure: cosine, middle: 1, weight: 0.4, because: "both are by {1+}"}
      - {path: PVP, measure: cosine, middle: 1, weight: 0.1, because: "both are in {1}"}
      - {path: PTP, measure: cosine, middle: 1, weight: 0.3, because: "both have the topic {1}"}
      - {path: P->P<-P, measure: cosine, middle: 1, because: "both cite {1}"}
      - {path: POP, measure: cosine, middle: 1, because: "both cite {1}"}
      - {path: P<-P->P, measure: cosine, middle: 1, weight: 1.5, because: "{1} cites both"}
      - {path: P_TermP, nearest: 100, weight: 2, because: ""}
      - {path: PAP, because: ""}
      - {path: P->P<-P, because: ""}
      - {path: POP, because: ""}
      - {path: P<-P->P, because: ""}
    popular: {path: P<-P}
    popular_because: ""
    baselines:
      TF-IDF: {path: P_TermP, nearest: 200, because: ""}

  - <<: *papers
    name: venue_peers
    title: Peers of a venue
    predicts: false
    balance: 0.5
    evidence:
      - {path: VPAPV, measure: cosine, middle: 2, weight: 2, because: "{2+} published in both"}
      - {path: VP_TermPV, measure: cosine, middle: 2, because: "both are about {2+}"}
      - {path: VPTPV, measure: cosine, middle: 2, weight: 0.3, because: "both have the topic {2}"}
      - {path: VP->P<-PV, measure: cosine, middle: 2, because: "both cite {2}"}
      - {path: VPOPV, measure: cosine, middle: 2, because: "both cite {2}"}
      - {path: VPAPV, because: ""}
      - {path: VP_TermPV, nearest: 200, because: ""}
      - {path: VP->PV, because: ""}
    popular: {path: VP}
    popular_because: ""
