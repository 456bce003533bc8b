// Two hidden classes, and tests that share a normal effect of each subject.
functions {
  // The probability of every left half of a pattern with every right half, in one class.
  // 1e-100 keeps the log finite for a chance that rounds to 0.
  vector crossed(matrix chance, matrix left, matrix right, row_vector log_weights) {
    matrix[rows(chance) + 1, cols(chance)] logs = append_row(log(chance + 1e-100), log_weights);
    return to_vector(exp(left * logs) * exp(right * logs)');
  }
}
data {
  #include prior_data.stan
  #include study_data.stan

  int<lower=1> n_nodes;
  vector[n_nodes] nodes;
  row_vector[n_nodes] weights;

  // Test by test, the sensitivity and then the specificity, and the loading of each.
  array[2 * n_tests] int accuracy_at, loading_at;

  // The estimated loadings that have no upper bound.
  int<lower=0> n_scored;
  array[n_scored] int scored_at;
  vector[n_scored] scored_lower;
  vector[n_scored] scored_scale;

  // Many patterns share few halves, so each half's product over its tests is taken once.
  // 1 for each positive result, then for each negative. A missing one is neither: summed out.
  // A last column of ones, on the left only, brings in the quadrature's weights.
  int<lower=1> n_left;
  int<lower=1> n_right;
  matrix[n_left, 2 * n_tests + 1] left;
  matrix[n_right, 2 * n_tests + 1] right;
  array[n_rows] int crossed_at;

  // With two tests, a pattern's probability in each class is a signed sum of 1 and the chances
  // that the first, the second and both are correct. These hold the signs.
  matrix[n_tests == 2 ? n_rows : 0, 7] infected_signs, uninfected_signs;
}
transformed data {
  int n_cells = 2 * n_tests * n_nodes;
  row_vector[n_nodes] log_weights = log(weights);
  vector[n_cells] cell_node = to_vector(rep_matrix(nodes, 2 * n_tests));
  array[n_cells] int cell_accuracy;
  array[n_tests] int odd, even;
  for (cell in 1:n_cells) {
    cell_accuracy[cell] = (cell - 1) %/% n_nodes + 1;
  }
  for (j in 1:n_tests) {
    odd[j] = 2 * j - 1;
    even[j] = 2 * j;
  }
}
parameters {
  vector<lower=free_lower, upper=free_upper>[n_free] free;
  vector[n_probit] probit;
  vector[n_sheared] sheared;
  vector[n_whitened] whitened;
  vector[n_effects] raw_effect;
  vector[n_scored] score;
}
transformed parameters {
  #include theta.stan

  // The half-normal quantile at a normal score, so that a half-normal prior is sampled as a normal.
  if (n_scored > 0) {
    vector[n_scored] minus_size = inv_Phi(0.5 * Phi(-score));
    theta[scored_at] = scored_lower - scored_scale .* minus_size;
    log_jacobian += 0.5 * (dot_self(minus_size) - dot_self(score));
  }
}
model {
  vector[2 * n_tests] loading = theta[loading_at];

  // The mean of Phi(a + b r) is Phi(a / sqrt(1 + b^2)), so the accuracies are marginal ones.
  // 1e-12 keeps the probit of 1 finite.
  vector[2 * n_tests] intercept = inv_Phi(1e-12 + (1 - 2e-12) * theta[accuracy_at])
                                  .* hypot(1, loading);
  vector[n_cells] correct = Phi(fma(loading[cell_accuracy], cell_node, intercept[cell_accuracy]));

  vector[n_rows] infected;
  vector[n_rows] uninfected;
  if (n_tests == 2) {
    vector[2 * n_nodes] both = head(correct, 2 * n_nodes) .* tail(correct, 2 * n_nodes);
    vector[7] means = append_row(1, (weights * to_matrix(append_row(correct, both), n_nodes, 6))');
    infected = infected_signs * means;
    uninfected = uninfected_signs * means;
  } else {
    matrix[2 * n_tests, n_nodes] by_accuracy = to_matrix(correct, n_nodes, 2 * n_tests)';
    matrix[n_tests, n_nodes] positive = by_accuracy[odd];
    matrix[n_tests, n_nodes] negative = by_accuracy[even];
    infected = crossed(append_row(positive, 1 - positive), left, right, log_weights)[crossed_at];
    uninfected = crossed(append_row(1 - negative, negative), left, right, log_weights)[crossed_at];
  }

  #include mixture.stan
}
