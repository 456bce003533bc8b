# Simulation-based calibration of the built-in models, with their optional parts switched on:
#   epilatent run config/calibration.yaml --target calibration
# Ranks use only 99 draws, so the chains are short.
seed: 1
results: results/calibration

analyses:
  serosurvey:
    model: serosurvey
    design: {people: {north: 150, south: 300}}
    options: {symptom_overlap: false, shared_test: true}
    priors:
      p_symptomatic: {south: {beta: [2, 2], within: [0.1, 0.9]}}
      sensitivity: {beta: [45, 5]}
      specificity: {beta: [57, 3]}
    sampling: {draws: 600}
    calibration: {replicates: 200}

  latent_class_covariance:  # overlapping pairs, and vague priors that need the restriction
    model: latent_class
    design: {tests: [a, b, c], subjects: {farm: 60, market: 60}, missing: 0.15}
    options: {dependence: covariance, pairs: [[a, b], [b, c]]}
    priors:
      prevalence: {farm: {beta: [3, 7]}, market: {beta: [7, 3]}}
      sensitivity: {a: {beta: [6, 2]}, b: {beta: [2, 1]}, c: {beta: [5, 3]}}
      specificity: {a: {beta: [6, 2]}, b: {beta: [6, 2]}, c: {beta: [2, 1]}}
    sampling: {draws: 600}
    calibration: {replicates: 200}

  latent_class_random_effect:  # informative priors, used as they stand
    model: latent_class
    design: {tests: [a, b, c], subjects: 150, missing: 0.15}
    options: {dependence: random_effect, quadrature_points: 10}
    priors:
      prevalence: {beta: [4, 6]}
      sensitivity: {beta: [16, 4]}
      specificity: {beta: [27, 3]}
    sampling: {draws: 600}
    calibration: {replicates: 200}

  latent_class_clusters:
    model: latent_class
    options: {predictors: [age, sex], clusters: [herd]}
    design:
      tests: [a, b]
      subjects: 200
      missing: 0.1
      clusters: {herd: 12}
      covariates: {age: {mean: 40, sd: 12}, sex: {levels: {female: 0.5, male: 0.5}}}
    priors:
      sensitivity: {beta: [16, 4]}
      specificity: {beta: [27, 3]}
    sampling: {chains: 2, draws: 600}
    convergence: {max_rhat: 1.02, min_ess: 200}
    calibration: {replicates: 200}

  latent_class_by_level:  # overlapping pairs, whose covariances may be negative
    model: latent_class
    options:
      accuracy_by: {b: week}
      dependence: covariance
      pairs: [[a, b], [b, c]]
      negative_covariance: true
    design:
      tests: [a, b, c]
      subjects: {farm: 80, market: 80}
      covariates: {week: {levels: {1: 0.5, 2: 0.5}}}
    priors:
      prevalence: {farm: {beta: [3, 7]}, market: {beta: [7, 3]}}
      sensitivity: {beta: [16, 4]}
      specificity: {beta: [17, 3]}
    sampling: {chains: 2, draws: 600}
    convergence: {max_rhat: 1.02, min_ess: 200}
    calibration: {replicates: 200}

  household_risk:
    model: household_risk
    options:
      predictors: [age, smoker, crowding, "age:smoker"]
    design:
      contacts: 120
      households: 30
      covariates:
        age: {mean: 30, sd: 15}
        smoker: {levels: {"no": 0.6, "yes": 0.4}}
        crowding: {mean: 0, sd: 1, shared: true}
    priors:
      intercept: {normal: {mean: -0.5, sd: 0.8}}
      coefficient:
        age: {normal: {mean: 0, sd: 0.02}}
        smoker=yes: {normal: {mean: 0.5, sd: 0.7}, within: [0, null]}
        crowding: {normal: {mean: 1, sd: 0.5}}
        age:smoker=yes: {uniform: [-0.02, 0.02]}
      household_sd: {half_normal: {sd: 1}}
      community_risk: {beta: [4, 16], within: [0.02, 0.5]}
      sensitivity: {beta: [45, 5]}
      specificity: {beta: [57, 3]}
    sampling: {chains: 2, warmup: 150, draws: 600, target_accept: 0.9}
    convergence: {max_rhat: 1.02, min_ess: 200}
    calibration: {replicates: 200}

  household_transmission:
    model: household_transmission
    options:
      infectivity: [sex]
      susceptibility: [age]
    design:
      households: 60
      follow_up_days: [5, 6, 7]
      covariates:
        age: {levels: {adult: 0.4, child: 0.3, older: 0.3}}
        sex: {levels: {female: 0.5, male: 0.5}}
      missing_onsets: 0.1
      missing_categories: {age: 0.1, sex: 0.1}
    priors:
      community_rate: {beta: [4, 400]}
      household_rate: {beta: [8, 40]}
      infectivity: {normal: {mean: 0, sd: 0.5}}
      susceptibility: {normal: {mean: 0, sd: 0.5}}
    sampling: {chains: 2, draws: 600}
    convergence: {max_rhat: 1.02, min_ess: 200}
    calibration: {replicates: 200}

  household_final_size:
    model: household_final_size
    options: {community: [age], susceptibility: [vaccinated], infectivity: [age]}
    design:
      households: 60
      sizes: {1: 0.2, 2: 0.4, 3: 0.4}
      missing: 0.05
      covariates:
        age: {levels: {adult: 0.6, child: 0.4}}
        vaccinated: {levels: {"no": 0.5, "yes": 0.5}}
    priors:
      p_community: {beta: [5, 20]}
      p_household: {beta: [5, 15]}
      community: {normal: {mean: 0, sd: 0.5}}
      susceptibility: {normal: {mean: 0, sd: 0.5}}
      infectivity: {normal: {mean: 0, sd: 0.5}}
      infectivity_cv: {uniform: [0.2, 1.5]}
      sensitivity: {beta: [45, 5]}
      specificity: {beta: [97, 3]}
    sampling: {chains: 2, warmup: 100, draws: 300, target_accept: 0.8}
    convergence: {max_rhat: 1.04, min_ess: 100}
    calibration: {replicates: 200}

  herd_freedom:
    model: herd_freedom
    design: {herds: 50, months: 24, interval: 4, late_entry: 0.2}  # with a confirmatory test
    options:
      risk_factors:
        purchases: {lags: [1, 2]}
    priors:
      initial_prevalence: {beta: [4, 8]}
      intercept: {normal: {mean: -3.5, sd: 0.5}}
      coefficient: {normal: {mean: 0.1, sd: 0.2}}
      persistence: {logit_normal: {mean: 2.5, sd: 0.5}}
      sensitivity: {bulk_milk: {beta: [45, 5]}, confirm: {beta: [20, 3]}}
      specificity: {bulk_milk: {beta: [45, 3]}, confirm: {beta: [200, 1]}}
    sampling: {chains: 2, draws: 600}
    convergence: {max_rhat: 1.02, min_ess: 200}
    calibration: {replicates: 200}
