# The words by which institutions.py reads an address, all folded. `*` is any ending.

# Words that name no institution by themselves, each with its abbreviations and translations.
common:
  univ: univ universit* universid* univerz* uniwersytet* unversity univeristy univesity
  inst: inst institut* istitut* ist instytut
  coll: coll college colleges
  sch: sch school schools ecole scuola escuela escola
  acad: acad academ* accademia akad*
  hosp: hosp hospital* hopital hop hopitaux osped* klinikum
  ctr: ctr center* centre* centro zentrum
  lab: lab labs laborator*
  dept: dep dept dpt dpto dip dipt dipto depto departm* departe* departa* dipart*
  fac: fac facult* facolta fakult*
  div: div division*
  polytech: polytech* politec*
  tech: tech techn* tecnol* tecn*
  sci: sci science* scienz* scientific ciencias
  res: res research recherche
  natl: nat natl national nationale nacl nacional nazl nazionale
  int: int intl international
  med: med medic* mediz*
  hlth: hlth health
  canc: canc cancer
  clin: clin clinic*
  engn: eng engn engineering
  econ: econ economi*
  phys: phys physic*
  chem: chem chemi*
  math: math mathemat*
  biol: biol biolog*
  comp: comp comput*
  inf: inf informat*
  elect: elect electr*
  commun: commun communic*
  telecommun: telecom*
  aeronaut: aeronaut*
  astronaut: astronaut*
  agr: agr agric*
  ind: ind industrial industry
  def: def defense defence
  educ: educ education*
  adv: adv advanced
  appl: appl applied
  cent: cent central
  gen: gen general
  grad: grad graduate
  mem: mem memorial
  fed: fed federal*
  fdn: fdn found foundation fondazione
  autonom: autonom*
  cathol: cathol* catolic* cattolic* katholi*
  minist: minist*
  manag: manag* mgmt
  publ: publ public
  st: st saint
  state: state
  normal: normal
  business: business
  childrens: children childrens
  affiliated: affiliated
  first: first 1st
  second: second 2nd seconda

# Other words that have several spellings.
names:
  california: calif
  pennsylvania: penn
  naples: napoli
  rome: roma
  milan: milano
  turin: torino
  florence: firenze
  padua: padova
  genoa: genova
  venice: venezia
  munich: munchen muenchen
  cologne: koln koeln
  vienna: wien
  geneva: geneve
  lisbon: lisboa
  seville: sevilla
  prague: praha
  warsaw: warszawa
  ghent: gent

ignored: the of at in for and de del della delle degli di da do du des der la le d l s y e et und fur zu studi study inc ltd corp corporation gmbh llc co

# Each has campuses that are institutions of their own, named by the place that follows.
systems:
  - University of California
  - California State University
  - State University of New York
  - SUNY
  - University of Texas
  - University of Illinois
  - University of Wisconsin
  - University of North Carolina
  - University of Massachusetts
  - University of Maryland
  - University of Colorado
  - University of Missouri
  - University of Nebraska
  - University of Nevada
  - University of Alabama
  - Indian Institute of Technology
  - Indian Institute of Management

# As they end an address. The first name is the one that is shown.
countries:
  - USA, United States, United States of America, U S A, US, U S
  - UK, United Kingdom, U K, England, Scotland, Wales, Northern Ireland, Great Britain
  - China, P R China, PR China, Peoples R China, People s Republic of China, PRC
  - South Korea, Korea, Republic of Korea
  - Russia, Russian Federation
  - Netherlands, The Netherlands
  - Czechia, Czech Republic
  - Turkey, Turkiye
  - Brazil, Brasil
  - Italy, Italia
  - Germany, Deutschland
  - Vietnam, Viet Nam
  - Taiwan, ROC, R O C, Republic of China
other_countries: >-
  Algeria, Argentina, Australia, Austria, Bangladesh, Belarus, Belgium, Bolivia, Bulgaria, Cameroon, Canada, Chile,
  Colombia, Costa Rica, Croatia, Cuba, Cyprus, Denmark, Ecuador, Egypt, Estonia, Ethiopia, Finland, France, Ghana,
  Greece, Hungary, Iceland, India, Indonesia, Iran, Iraq, Ireland, Israel, Japan, Jordan, Kazakhstan, Kenya, Kuwait,
  Latvia, Lebanon, Lithuania, Malaysia, Mexico, Morocco, Nepal, New Zealand, Nigeria, Norway, Oman, Pakistan,
  Paraguay, Peru, Philippines, Poland, Portugal, Qatar, Romania, Saudi Arabia, Serbia, Slovakia, Slovenia,
  South Africa, Spain, Sri Lanka, Sweden, Switzerland, Tanzania, Thailand, Tunisia, Uganda, Ukraine,
  United Arab Emirates, Uruguay, Venezuela, Zimbabwe
# An address that ends in one of these is in the USA.
states: >-
  AL AK AZ AR CA CO CT DC DE FL GA HI ID IL IN IA KS KY LA ME MD MA MI MN MS MO MT NE NV NH NJ NM NY NC ND OH OK OR
  PA RI SC SD TN TX UT VT VA WA WV WI WY
