# Makes resources/household_risk_simulated.csv, the example of the household_risk model.
seed: 1
analyses:
  household_risk:
    model: household_risk
    options:
      predictors: [hours, smear, age, smoker]
    design:
      contacts: 1200
      households: 300
      covariates:
        hours: {mean: 12, sd: 3}  # spent with the index case each day
        smear: {levels: {negative: 0.5, positive: 0.5}, shared: true}  # of the index case
        age: {mean: 40, sd: 10}
        smoker: {levels: {"no": 0.75, "yes": 0.25}}
    truth:
      intercept: -7.5
      coefficient: {hours: 0.45, smear=positive: 1.4, age: 0, smoker=yes: 0.4}
      household_sd: 0.8
      community_risk: 0.15
