# SARS-CoV-2 in 172 UK households in 2020: the data of Hart et al. 2022, eLife 11:e70767 (CC0).
# They are not shipped here. Save the table of 603 people that was published with the paper as
# CSV, and point `data` at it.
#
# This shows a real file read from config alone. The paper fits other models, so its estimates
# are not these.
seed: 1
analyses:
  uk_covid_hart2022:
    model: household_transmission
    data: ../shared/data/uk_covid_hart2022.csv
    columns:
      household: hoconumber
      index: status
      onset: case_swab_ill          # days from the index case's swab, often negative
      size: householdsize
    read:
      recode: {status: {CASE: "yes", CONTACT: "no"}}
      missing: {infected: [9]}      # status unknown
    options:
      default_priors: peer
      follow_up_days: 28            # the file has no end; the last onset is on day 23
      serial_interval: estimate
      serial_interval_days: 21
    priors:
      size_exponent: {uniform: [0, 2]}
      # The default starts at 0.1. Below 0.5 the data cannot tell the Weibull's scale from the
      # household rate, and the fit takes several times as long.
      si_shape: {uniform: [0.5, 10]}
