# The simulated studies of scale.py, which sets their sizes.
analyses:
  serosurvey:
    model: serosurvey
    design: {people: {a: 557, b: 196, c: 367}}
    truth: &survey_truth {p_infected: 0.6, p_symptomatic: 0.3, p_background: 0.15}
    priors: {sensitivity: 0.95, specificity: 0.96}

  grid:
    model: serosurvey
    design: {people: {a: 557}}
    truth: {<<: *survey_truth, sensitivity: 0.95, specificity: 0.96}
    grid:
      priors.sensitivity: {from: 0.802, to: 1.0, step: 0.002}
      priors.specificity: {from: 0.804, to: 1.0, step: 0.004}

  latent_class:
    model: latent_class
    simulated: true
    columns:
      tests: [t1, t2, t3, t4, t5, t6, t7, t8, t9, t10]
      count: null  # a row a subject
    design: {subjects: 1000000, missing: 0.03}
    options: {dependence: random_effect}
    truth:
      prevalence: 0.2
      sensitivity:
        {t1: 0.95, t2: 0.9, t3: 0.85, t4: 0.8, t5: 0.75, t6: 0.7, t7: 0.9, t8: 0.6, t9: 0.8, t10: 0.5}
      specificity:
        {t1: 0.9, t2: 0.95, t3: 0.97, t4: 0.92, t5: 0.98, t6: 0.99, t7: 0.85, t8: 0.96, t9: 0.9, t10: 0.97}
      loading: {infected: 0.8, uninfected: 0.5}

  household_risk:
    model: household_risk
    options:
      predictors: [age, income, smear, smoker, sleeps]
    design:
      contacts: 10000
      households: 2000
      covariates:
        age: {mean: 30, sd: 10}
        income: {mean: 20000, sd: 6000, shared: true}
        smear: {levels: {negative: 0.4, positive: 0.6}, shared: true}
        smoker: {levels: {"no": 0.8, "yes": 0.2}}
        sleeps: {levels: {apart: 0.5, same bed: 0.2, same room: 0.3}}
    truth:
      intercept: -3
      coefficient:
        age: 0.05
        income: -0.00005
        smear=positive: 1.5
        smoker=yes: 0.4
        sleeps=same bed: 2
        sleeps=same room: 1
      household_sd: 1.2
      community_risk: 0.16

  household_transmission:
    model: household_transmission
    options:
      infectivity: [sex]
      susceptibility: [age]
    design:
      households: 400
      sizes: {3: 0.35, 4: 0.38, 5: 0.22, 6: 0.05}
      follow_up_days: [7, 8, 9, 10]
      covariates:
        age: {levels: {adult: 0.36, child: 0.34, older: 0.30}}
        sex: {levels: {female: 0.5, male: 0.5}}
      missing_onsets: 0.05
      missing_categories: {age: 0.03}
    truth:
      community_rate: 0.004
      household_rate: 0.09
      infectivity: {sex=male: 0.6}
      susceptibility: {age=child: 0.7, age=older: -0.5}

  herd_freedom:
    model: herd_freedom
    data: herd_tests_simulated.csv
    simulated: true
    design: &herd_scale_design {herds: 100, months: 60, interval: 6, spread: 2, late_entry: 0.1}
    truth:
      initial_prevalence: 0.25
      new_infection: 0.015
      persistence: 0.95
      sensitivity: {bulk_milk: 0.92, confirm: 0.88}
      specificity: {bulk_milk: 0.96, confirm: 0.995}
    priors: &herd_scale_priors
      sensitivity: {bulk_milk: {beta: [92, 8]}, confirm: {beta: [44, 6]}}
      specificity: {bulk_milk: {beta: [96, 4]}, confirm: {beta: [398, 2]}}

  herd_freedom_purchases:
    model: herd_freedom
    data: herd_tests_simulated.csv
    simulated: true
    design: *herd_scale_design
    options:
      risk_factors:
        purchases: {data: herd_purchases_simulated.csv, lags: [2, 2]}
    truth:
      initial_prevalence: 0.25
      intercept: -4.5
      coefficient: 0.25
      persistence: 0.95
      sensitivity: {bulk_milk: 0.92, confirm: 0.88}
      specificity: {bulk_milk: 0.96, confirm: 0.995}
    priors: *herd_scale_priors

  latent_class_clusters:
    model: latent_class
    columns: {tests: [a, b, c], count: null}
    options: {predictors: [x1, x2, x3, x4, x5], clusters: [herd]}
    design: {subjects: 100000, clusters: {herd: 2000}}
    truth:
      intercept: -1.2
      coefficient: {x1: 0.5, x2: -0.3, x3: 0.2, x4: 0, x5: 0.1}
      cluster_sd: 0.7
      sensitivity: {a: 0.9, b: 0.8, c: 0.7}
      specificity: {a: 0.95, b: 0.97, c: 0.99}

  household_final_size:
    model: household_final_size
    options: {susceptibility: [age]}
    design:
      sizes: {1: 0.15, 2: 0.25, 3: 0.2, 4: 0.18, 5: 0.1, 6: 0.06, 7: 0.04, 8: 0.02}
      covariates: {age: {mean: 35, sd: 18}}
    truth: {p_community: 0.15, p_household: 0.2, susceptibility: -0.01}
