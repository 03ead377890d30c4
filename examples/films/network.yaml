# films/network.yaml
nodes:
  User:  {file: users.csv}                  # header: id,name,born
  Film:  {letter: M, file: films.tsv, columns: [id, title, year]}
  Genre: {}                                 # no file: its ids come from the links
edges:
  Rated:   {from: User, to: Film, file: ratings.csv, columns: {from: user_id, to: film_id, weight: stars}}
  OfGenre: {from: Film, to: Genre, file: genres.txt, columns: [to, from]}
