# Gelman & Carpenter 2020: 50 of 3,330 people in Santa Clara County had antibodies to
# SARS-CoV-2, on one test whose accuracy is known only from validation samples.
seed: 1
analyses:
  santa_clara:
    model: latent_class
    data: resources/santa_clara.csv
    columns:
      tests: [antibody]
    priors:
      sensitivity: {correct: 103, tested: 122}
      specificity: {correct: 399, tested: 401}
    published:
      prevalence: [0.0106, 0.0013, 0.0189]
