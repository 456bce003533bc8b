# The examples, which `make run` fits. `epilatent init DIR --example NAME` copies one of them.
# config/README.md explains the keys.
seed: 1
results: results

analyses:
  # What share of Zika infections cause symptoms? Counts from Mitchell et al. 2019.
  zika:
    model: serosurvey
    engine: [stan, jags]  # fit on both, and compare
    data: resources/zika.csv
    grid:
      # The test's accuracy is uncertain. Two named sets of priors say how.
      priors:
        values:
          paper:  # the paper's stated medians and 95% intervals
            sensitivity: {median: 0.95, interval: [0.85, 0.99]}
            specificity: {median: 0.96, interval: [0.80, 1.00]}
          reproduction:  # those of an R reproduction; its specificity is much narrower
            sensitivity: {beta: [38.4, 2]}
            specificity: {beta: [45.6, 2]}
    published:  # median, lower, upper
      p_symptomatic[Yap]: [0.27, 0.15, 0.37]
      p_symptomatic[French Polynesia]: [0.44, 0.26, 0.66]
      p_symptomatic[Puerto Rico]: [0.50, 0.34, 0.92]

  # Figure 1 of Mitchell et al. 2019: the same, for each assumed accuracy of the test.
  zika_grid:
    model: serosurvey
    data: resources/zika.csv
    grid:
      priors.sensitivity: {from: 0.7, to: 1.0, step: 0.05}
      priors.specificity: {from: 0.7, to: 1.0, step: 0.05}
