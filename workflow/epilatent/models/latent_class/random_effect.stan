// Two hidden classes, and tests that share a normal effect of each subject.
functions {
  // Shaped (test, node): the chance of the correct result. The mean of Phi(a + b r) is
  // Phi(a / sqrt(1 + b^2)), so `accuracy` is marginal. 1e-15 keeps the probit of 1 finite.
  matrix correct(vector accuracy, real loading, vector nodes) {
    vector[rows(accuracy)] intercept = inv_Phi(1e-15 + (1 - 2e-15) * accuracy) * hypot(1, loading);
    return Phi(rep_matrix(intercept, rows(nodes)) + rep_matrix(loading * nodes', rows(accuracy)));
  }

  // The probability of every left half with every right half, integrated over the effect.
  vector crossed(matrix chance, matrix left, matrix right, vector weights) {
    matrix[rows(chance), cols(chance)] log_chance = log(chance + 1e-100);
    return to_vector(exp(left * log_chance) * diag_pre_multiply(weights, exp(right * log_chance)'));
  }
}
data {
  #include prior_data.stan
  #include study_data.stan

  array[2] int loading_at;
  int<lower=1> n_nodes;
  vector[n_nodes] nodes;
  vector[n_nodes] weights;

  // Many patterns share few halves, so each half's product over its tests is taken once.
  // 1 for each positive result, then for each negative. A missing one is neither: summed out.
  int<lower=1> n_left;
  int<lower=1> n_right;
  matrix[n_left, 2 * n_tests] left;
  matrix[n_right, 2 * n_tests] right;
  array[n_rows] int crossed_at;
}
parameters {
  vector<lower=free_lower, upper=free_upper>[n_free] free;
}
transformed parameters {
  vector[n_theta] theta = theta_fixed;
  real log_jacobian = 0;
  theta[free_at] = free;
  #include labelling.stan
}
model {
  vector[n_rows] prevalence = theta[prevalence_at];
  matrix[n_tests, n_nodes] positive = correct(theta[sensitivity_at], theta[loading_at[1]], nodes);
  matrix[n_tests, n_nodes] negative = correct(theta[specificity_at], theta[loading_at[2]], nodes);
  vector[n_rows] infected
    = crossed(append_row(positive, 1 - positive), left, right, weights)[crossed_at];
  vector[n_rows] uninfected
    = crossed(append_row(1 - negative, negative), left, right, weights)[crossed_at];
  target += dot_product(counts, log(prevalence .* infected + (1 - prevalence) .* uninfected));

  #include priors.stan
  target += log_jacobian;
}
