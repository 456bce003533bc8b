# The design and true values behind resources/herd_tests_simulated.csv and
# resources/herd_purchases_simulated.csv.
seed: 1
analyses:
  herd_freedom:
    model: herd_freedom
    data: resources/herd_tests_simulated.csv
    simulated: true
    design:
      herds: 100
      months: 33
      first_month: 2022-01
      test: bulk_milk
      interval: 6
      confirmation: confirm  # a month after each positive
      late_entry: 0.1
      risk_factors:
        purchases: {chance: 0.15, mean_count: 4}
    options:
      risk_factors:
        purchases:
          data: resources/herd_purchases_simulated.csv
          columns: {value: animals}
          lags: [1, 4]
          scan_lags: [0, 12]  # so that the file reaches back a year
    truth:
      initial_prevalence: 0.3
      intercept: -4.2
      coefficient: 0.2
      persistence: 0.94
      sensitivity: {bulk_milk: 0.92, confirm: 0.88}
      specificity: {bulk_milk: 0.96, confirm: 0.995}
