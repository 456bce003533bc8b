# The examples, which `make run` fits. `epilatent init DIR --example NAME` copies one of them.
# config/README.md explains the keys.
seed: 1
results: results

analyses:
  # What share of Zika infections cause symptoms? Counts from Mitchell et al. 2019.
  zika:
    model: serosurvey
    title: Zika symptoms in three outbreaks
    engine: [stan, jags]  # fit on both, and compare
    data: resources/zika.csv
    convergence: {max_mcse: 0.005}  # sample until every limit is good to half a percentage point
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
    title: Zika symptoms, for each assumed accuracy of the test
    data: resources/zika.csv
    grid:
      priors.sensitivity: {from: 0.7, to: 1.0, step: 0.05}
      priors.specificity: {from: 0.7, to: 1.0, step: 0.05}

  # How accurate are two tests, with no gold standard? Joseph et al. 1995: 162 refugees.
  strongyloides:
    model: latent_class
    title: Two tests for Strongyloides
    labels: {stool: stool microscopy}  # how the report shows a test, column or level
    data: resources/strongyloides.csv  # n11 n10 n01 n00; or a row a subject, a column a test
    columns:
      tests: [serology, stool]  # in the order of the digits: n10 is serology+ and stool-
    priors:  # two tests in one population need informative priors; the default is uniform
      sensitivity:
        serology: {beta: [21.96, 5.49]}
        stool: {beta: [4.44, 13.31]}
      specificity:
        serology: {beta: [4.1, 1.76]}
        stool: {beta: [71.25, 3.75]}
    grid:  # do the tests err together? Fit all three answers and compare them
      options.dependence: [none, covariance, random_effect]

  # Were contacts infected at home or in the community? A simulated study of 1,200 contacts in
  # 300 households, in which the true community risk is 0.15.
  household_risk:
    model: household_risk
    title: Infection of contacts at home and in the community
    labels: {hours: hours of contact, smear: the case's smear, smoker: smoking}
    data: resources/household_risk_simulated.csv  # a row a contact
    simulated: true  # remove this line for real data
    columns: {outcome: outcome, household: household}  # role: your column
    options:
      # Simulated odds ratios: 1.57 an hour, 4.1 for a positive smear, 1 for age, 1.5 for smokers.
      predictors: [hours, smear, age, smoker]  # text is a category; age:smoker is an interaction
    # The priors default to weakly informative ones. To set your own:
    # priors:
    #   community_risk: {median: 0.15, interval: [0.08, 0.25]}
    #   sensitivity: 0.9

  household_transmission:
    # Who infects whom, in households that were enrolled through their first case.
    model: household_transmission
    title: Transmission of influenza in households
    # A row a person: household, member (0 is the index case), infected, onset, end, size.
    # If yours have other names: columns: {household: hhID, infected: inf}
    data: resources/household_transmission_simulated.csv
    simulated: true                 # remove this line for your own data
    options:
      infectivity: [sex]            # covariates of the case; simulated hazard ratio 1.8 for male
      susceptibility: [age]         # covariates of the contact; 2.0 for child, 0.6 for older
      categorical: {age: adult}     # the reference level; also name categories coded as numbers
      serial_interval: influenza    # or estimate, or weights from day 1: [0.2, 0.5, 0.3]

  herd_freedom:
    model: herd_freedom
    title: Freedom from infection in dairy herds
    labels: {bulk_milk: the bulk-milk test, confirm: the confirmatory test}
    # A row for each test: herd, date, test, result.
    data: resources/herd_tests_simulated.csv
    simulated: true  # remove this line for your own data
    options:
      cutoff: 0.5  # class a herd as infected from this probability on
      forecast_months: 6
      risk_factors:  # optional
        purchases:
          data: resources/herd_purchases_simulated.csv  # herd, date and a value
          columns: {value: animals}
          lags: [1, 4]  # animals bought one to four months earlier
          aggregate: sum
          scan_lags: [0, 12]  # also screen every other window
    priors:
      # Every test needs both, here from validation studies.
      sensitivity:
        bulk_milk: {correct: 92, tested: 100}
        confirm: {correct: 44, tested: 50}
      specificity:
        bulk_milk: {correct: 96, tested: 100}
        confirm: {correct: 398, tested: 400}
      coefficient: {normal: {mean: 0, sd: 1}}  # log odds ratio for each animal bought

  # Does risk differ by age, and how common is infection in the whole population? A simulated
  # survey of 1,500 people in 30 villages, with one test.
  survey:
    model: latent_class
    title: An antibody survey of 30 villages
    labels: {antibody: the antibody test}
    data: resources/survey_simulated.csv  # a row a person
    simulated: true  # remove this line for your own data
    columns: {tests: [antibody]}
    options:
      predictors: [age, sex]  # simulated odds ratios: 0.5 for a child, 1.6 for older, 1 for male
      clusters: [village]
      poststratify:
        data: resources/survey_population_simulated.csv  # a row for each age and sex
        count: people
    priors:  # one test cannot tell its own accuracy
      sensitivity: {correct: 178, tested: 200}
      specificity: {correct: 594, tested: 600}

  # Was influenza caught at home or outside? Tecumseh, 1977–78: who seroconverted, with no dates.
  tecumseh:
    model: household_final_size
    title: Influenza in the households of Tecumseh
    data: resources/tecumseh.csv  # size, cases, count; or a row a person: household, infected
    read: {where: {season: 1977-78}}

  # Your own program, unedited. This one is in JAGS, and the next is the same in Stan.
  custom_jags:
    model: custom
    title: Two skin tests for tuberculosis, in JAGS
    data: resources/hui_walter.csv  # columns become vectors; or JSON, R's dump(), a BUGS list
    labels: {se: the sensitivity, sp: the specificity, prevalence: the prevalence}
    options:
      program: resources/two_tests.jags
      labels: {se: [Mantoux, Tine], sp: [Mantoux, Tine]}
      replicates: {count_rep: count}  # switches on the fit check
    priors:  # these reach the program as se_a, se_b, sp_a and sp_b
      se: {beta: [2, 1]}
      sp: {mode: 0.98, above: 0.8, certainty: 0.95}
  custom_stan:
    model: custom
    title: Two skin tests for tuberculosis, in Stan
    data: resources/hui_walter.csv
    labels: {se: the sensitivity, sp: the specificity, prevalence: the prevalence}
    options:
      program: resources/two_tests.stan
      labels: {se: [Mantoux, Tine], sp: [Mantoux, Tine]}
      replicates: {count_rep: count}
    priors:
      se: {beta: [2, 1]}
      sp: {mode: 0.98, above: 0.8, certainty: 0.95}
