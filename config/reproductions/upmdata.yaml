# The example of the R package upmfit, with its default priors.
#
# upmdata belongs to upmfit (GPL-3), so it is not shipped here. To get the file, run in R:
#   install.packages("upmfit"); data(upmdata, package = "upmfit"); save(upmdata, file = "upmdata.rda")
# and point `data` at it.
seed: 1
analyses:
  upmdata:
    model: household_risk
    data: ../shared/data/upmdata.rda
    simulated: true  # by upmfit's author
    columns: {outcome: y, household: cluster}
    options:
      default_priors: peer
      predictors: [x1, x2, x3, x4, x5]

  upmdata_without_households:
    model: household_risk
    data: ../shared/data/upmdata.rda
    simulated: true
    columns: {outcome: y, household: null}
    options:
      default_priors: peer
      predictors: [x1, x2, x3, x4, x5]
