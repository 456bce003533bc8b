// Symptomatic share of infections, from test-by-symptom counts at each site.
data {
  #include prior_data.stan

  int<lower=1> n_sites;
  real overlap;  // 1 if a person can have symptoms from both causes, else 0
  array[n_sites] int p_infected_at, p_symptomatic_at, p_background_at;
  array[n_sites] int sensitivity_at, specificity_at;

  #include probit_data.stan

  // The cells that hold somebody, out of the four vectors of sites laid end to end.
  int<lower=1> n_seen;
  array[n_seen] int seen;
  vector[n_seen] counts;

  // Sites where p_symptomatic and p_background both range over all of [0, 1].
  int<lower=0> n_rotated;
  array[n_rotated] int rotated;

  // Other sites, where their ranges must be cut to keep their sum at or below 1.
  int<lower=0> n_capped;
  array[n_capped] int capped;
  array[n_capped, 2] real symptomatic_range, background_range;
}
parameters {
  vector<lower=free_lower, upper=free_upper>[n_free] free;  // none in this program
  vector[n_probit] probit;
}
transformed parameters {
  vector[n_theta] theta = theta_fixed;
  theta[probit_at] = probit_lower + probit_width .* Phi(probit);

  // The data fix s, an infected person's chance of symptoms, and may say little on how it
  // splits into S and B. So the two free numbers are read as s and B / s, which straightens
  // that ridge and keeps S + B <= 1. |d(S, B) / d(s, B / s)| = s / (1 - overlap * B).
  if (n_rotated > 0) {
    vector[n_rotated] s = theta[p_symptomatic_at[rotated]];
    vector[n_rotated] background = s .* theta[p_background_at[rotated]];
    vector[n_rotated] rest = 1 - overlap * background;
    theta[p_symptomatic_at[rotated]] = (s - background) ./ rest;
    theta[p_background_at[rotated]] = background;
  }

  // Shrink B's range to leave room for the least S, then S's to the room that B leaves.
  for (k in 1:n_capped) {
    int b = p_background_at[capped[k]];
    int s = p_symptomatic_at[capped[k]];
    real least_b = background_range[k, 1];
    real least_s = symptomatic_range[k, 1];
    if (background_range[k, 2] > least_b) {
      theta[b] = least_b + (theta[b] - least_b)
                 * fmin(1, (1 - least_s - least_b) / (background_range[k, 2] - least_b));
    }
    if (symptomatic_range[k, 2] > least_s) {
      theta[s] = least_s + (theta[s] - least_s)
                 * fmin(1, (1 - theta[b] - least_s) / (symptomatic_range[k, 2] - least_s));
    }
  }
}
model {
  vector[n_sites] infected = theta[p_infected_at];
  vector[n_sites] background = theta[p_background_at];
  vector[n_sites] rest = 1 - overlap * background;
  vector[n_sites] ill = background + theta[p_symptomatic_at] .* rest;

  vector[n_sites] true_positive = infected .* theta[sensitivity_at];
  vector[n_sites] false_negative = infected - true_positive;
  vector[n_sites] true_negative = (1 - infected) .* theta[specificity_at];
  vector[n_sites] false_positive = 1 - infected - true_negative;
  vector[n_sites] positive_ill = true_positive .* ill + false_positive .* background;
  vector[n_sites] negative_ill = false_negative .* ill + true_negative .* background;
  vector[4 * n_sites] cells = append_row(
    append_row(positive_ill, true_positive + false_positive - positive_ill),
    append_row(negative_ill, false_negative + true_negative - negative_ill)
  );
  target += dot_product(counts, log(cells[seen]));

  #include priors.stan

  // The Jacobians of the three changes of variables above.
  target += -0.5 * dot_self(probit);
  if (n_rotated > 0) {
    target += sum(log(ill[rotated] ./ rest[rotated]));
  }
  for (k in 1:n_capped) {
    if (symptomatic_range[k, 2] > symptomatic_range[k, 1]) {
      target += log(fmin(symptomatic_range[k, 2], 1 - background[capped[k]])
                    - symptomatic_range[k, 1]);
    }
  }
}
