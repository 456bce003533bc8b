# Makes resources/survey_simulated.csv. The population's counts beside it are made up.
seed: 1
analyses:
  survey:
    model: latent_class
    columns: {tests: [antibody], count: null}
    options: {predictors: [age, sex], clusters: [village]}
    design:
      subjects: 1500
      clusters: {village: 30}
      covariates:
        age: {levels: {adult: 0.5, child: 0.2, older: 0.3}}
        sex: {levels: {female: 0.6, male: 0.4}}
    truth:
      intercept: -1.2
      coefficient: {age=child: -0.7, age=older: 0.47, sex=male: 0}
      cluster_sd: 0.5
      sensitivity: 0.89
      specificity: 0.99
