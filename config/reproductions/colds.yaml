# Common colds in households of five (Heasman and Reid 1961, table V). The R package chainbinomial
# gives a maximum likelihood estimate of 0.111 (0.101 to 0.123).
seed: 1
analyses:
  colds:
    model: household_final_size
    data: resources/colds.csv
    priors: {p_community: 0}  # a short follow-up of primary cases
