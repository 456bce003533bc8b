// Infection by the household or by the community, from each contact's final result.
data {
  #include prior_data.stan

  int<lower=1> n_terms;  // the intercept, then the coefficients
  int<lower=0> n_effects;  // 0 if there is no household effect
  array[n_terms] int terms_at;
  array[n_effects] int effect_sd_at;
  int household_sd_at, community_risk_at, overall_risk_at, sensitivity_at, specificity_at;

  // Identical contacts share a row, and are counted.
  int<lower=0> n_positive, n_negative;
  matrix[n_positive, n_terms] x_positive;
  matrix[n_negative, n_terms] x_negative;
  array[n_positive] int household_positive;
  array[n_negative] int household_negative;
  vector[n_positive] count_positive;
  vector[n_negative] count_negative;

  int<lower=0> positives, contacts;  // for overall_risk alone

  #include coordinates_data.stan
}
parameters {
  vector<lower=free_lower, upper=free_upper>[n_free] free;
  vector[n_raw] raw_terms;
  vector[2 * split] raw_sources;
  vector[n_effects] raw_effect;
}
transformed parameters {
  vector[n_theta] theta = theta_fixed;
  real log_jacobian = 0;
  theta[free_at] = free;

  #include clusters.stan

  // Fills in the rest of theta, from the raw parameters.
  #include coordinates.stan
}
model {
  vector[n_terms] terms = theta[terms_at];
  real community = theta[community_risk_at];
  real sensitivity = theta[sensitivity_at];
  real specificity = theta[specificity_at];

  // A result's probability is a straight line in the risk from the household.
  real slope = (1 - community) * (sensitivity + specificity - 1);
  real without_household = community * sensitivity + (1 - community) * (1 - specificity);
  if (n_positive > 0) {
    vector[n_positive] log_odds = x_positive * terms;
    if (n_effects > 0) {
      log_odds += effect[household_positive];
    }
    target += dot_product(count_positive, log(without_household + slope * inv_logit(log_odds)));
  }
  if (n_negative > 0) {
    vector[n_negative] log_odds_against = x_negative * (-terms);
    if (n_effects > 0) {
      log_odds_against -= effect[household_negative];
    }
    target += dot_product(count_negative,
                          log((1 - sensitivity) + slope * inv_logit(log_odds_against)));
  }
  if (contacts > 0) {
    positives ~ binomial(contacts, theta[overall_risk_at]);
  }

  #include priors.stan
  target += log_jacobian;
}
