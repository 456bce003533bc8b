# Espeland & Handelman 1989: five dentists read 3,869 films for caries. Independent readers do
# not fit (100 films are positive for all five, about 58 expected), and LOO prefers a random
# effect. randomLCA's maximum likelihood estimates for that: prevalence 0.179, loading 0.704.
#
# The data are in the R package randomLCA:
#   data(dentistry, package = "randomLCA"); write.csv(dentistry, "dentistry.csv", row.names = FALSE)
seed: 1
analyses:
  dentistry:
    model: latent_class
    data: ../shared/data/dentistry.csv
    columns:
      tests: [V1, V2, V3, V4, V5]
      count: freq
    options: {shared_loading: true}
    grid:
      options.dependence: [none, random_effect]
