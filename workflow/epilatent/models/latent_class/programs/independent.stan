// Two hidden classes, and tests that are independent within each.
data {
  #include prior_data.stan
  #include study_data.stan

  // 1 for each positive result, then for each negative. A missing one is neither: summed out.
  matrix[n_rows, 2 * n_tests] shown;
}
parameters {
  vector<lower=free_lower, upper=free_upper>[n_free] free;
  vector[n_probit] probit;
  vector[n_sheared] sheared;
  vector[n_whitened] whitened;
  vector[n_effects] raw_effect;
}
transformed parameters {
  #include theta.stan
}
model {
  vector[n_tests] sensitivity = theta[sensitivity_at];
  vector[n_tests] specificity = theta[specificity_at];

  // 1e-100 keeps the log finite for an accuracy fixed at 1.
  vector[n_rows] infected = exp(shown * log(append_row(sensitivity, 1 - sensitivity) + 1e-100));
  vector[n_rows] uninfected = exp(shown * log(append_row(1 - specificity, specificity) + 1e-100));

  #include mixture.stan
}
