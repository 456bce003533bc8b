# How many households do I need to detect a halving of susceptibility?
#
# There are no data yet. The planning target simulates studies of each size from `design` and
# `truth`, fits each as it would fit the real one, and counts how often the effect is detected.
seed: 1
results: results
analyses:
  vaccine_study:
    model: household_transmission

    # The analysis that you intend to run.
    options:
      susceptibility: [vaccinated]
      serial_interval: influenza

    # Whom you expect to enrol.
    design:
      sizes: {2: 0.15, 3: 0.3, 4: 0.35, 5: 0.2}   # household size: share of households
      follow_up_days: 10
      covariates:
        vaccinated: {levels: {"no": 0.6, "yes": 0.4}}

    # What you expect to be true.
    truth:
      community_rate: 0.003                       # 3% infected from outside in 10 days
      household_rate: 0.13                        # one case infects 12% of unvaccinated contacts
      susceptibility: {vaccinated=yes: -0.693}    # log(0.5)

    planning:
      sizes: [50, 100, 150, 200, 300]             # households
      replicates: 100                             # so power has a standard error of at most 5%
      # Power is the share of studies whose 95% interval leaves out this value.
      detect: {"susceptibility[vaccinated=yes]": 0}
