# The worked example of the R package STOCfree 2.3, without and with its risk factor.
#
# herdBTM.RData and intro.RData are in the data/ folder of that package
# (https://github.com/AurMad/STOCfree, GPL-3). Put them in ../shared/data, or change the paths.
seed: 1
analyses:
  herdBTM:
    model: herd_freedom
    data: ../shared/data/herdBTM.RData
    simulated: true  # the package's data are synthetic
    columns: {herd: Farm, date: DateOfTest, test: Test, result: TestResult}
    priors:
      sensitivity: {BTM_ODR: {beta: [5000, 260]}, confirm: {beta: [20, 2]}}
      specificity: {BTM_ODR: {beta: [20, 2]}, confirm: {beta: [10000, 1]}}
      initial_prevalence: {beta: [1, 1]}
      new_infection: {beta: [1.5, 10]}
      persistence: {beta: [10, 1.5]}

  herdBTM_purchases:
    model: herd_freedom
    data: ../shared/data/herdBTM.RData
    simulated: true
    columns: {herd: Farm, date: DateOfTest, test: Test, result: TestResult}
    options:
      default_priors: peer
      risk_factors:
        purchases:
          data: ../shared/data/intro.RData
          columns: {herd: Farm, date: dateIntr, value: nAnim}
          lags: [8, 8]
          aggregate: sum
          scan_lags: [0, 24]  # STOCfree's screening prints our lag 7 as lag 8
    priors:
      sensitivity: {BTM_ODR: {beta: [5000, 260]}, confirm: {beta: [20, 2]}}
      specificity: {BTM_ODR: {beta: [20, 2]}, confirm: {beta: [10000, 1]}}
      initial_prevalence: {logit_normal: {mean: 0, sd: 4}}
      persistence: {logit_normal: {mean: 3, sd: 1}}
      intercept: {normal: {mean: -3, sd: 1}}
      coefficient: {normal: {mean: 0, sd: 2}}
