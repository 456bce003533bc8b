// From each row's probability among the `infected` and the `uninfected` to the posterior.
if (n_terms == 0) {
  vector[n_rows] prevalence = theta[prevalence_at];
  target += dot_product(counts, log(prevalence .* infected + (1 - prevalence) .* uninfected));
} else {
  vector[n_counts] log_odds = x * theta[terms_at];
  for (column in 1:n_columns) {
    log_odds += effect[effect_of[column]];
  }
  vector[n_rows] gain = infected - uninfected;
  target += dot_product(counts, log(fma(inv_logit(log_odds), gain[row_of], uninfected[row_of])));
}

#include priors.stan
target += log_jacobian;
