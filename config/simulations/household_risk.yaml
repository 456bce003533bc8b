# Makes resources/household_risk_simulated.csv, the example of the household_risk model.
seed: 1
analyses:
  household_risk:
    model: household_risk
    options:
      predictors: [x1, x2, x3, x4, x5]
    design:
      contacts: 800
      households: 108
      covariates:
        x1: {mean: 1, sd: 2}
        x2: {mean: 0.5, sd: 1}
        x3: {mean: 1, sd: 1}
        x4: {mean: 3, sd: 2, shared: true}  # the same for a whole household
        x5: {levels: {0: 0.8, 1: 0.2}}
    truth:
      intercept: -1.5
      coefficient: {x1: 0.15, x2: -2.25, x3: 0, x4: 0.2, x5: -0.1}
      household_sd: 1.5
      community_risk: 0.16
