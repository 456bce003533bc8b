// From the coordinates that are sampled to the model's parameters. Each step depends only on
// those before it, so the Jacobian is triangular. Constant factors are left out of it.
{
  vector[n_terms] terms = centre;
  real variance = 0;
  real log_scale = 0;

  // Averaging over a normal effect flattens a logistic curve by about `scale`. The data fix the
  // flattened curve, so the terms grow with the scale along a ridge, and are sampled over it.
  if (n_effects > 0) {
    variance = square(theta[household_sd_at]);
    log_scale = 0.5 * log1p(variance / logistic_variance);
  }

  // `root` removes the predictors' units and correlations.
  if (n_raw > 0) {
    terms += root * (raw_terms .* exp(follows_scale * log_scale));
    log_jacobian += sum(follows_scale) * log_scale;
  }

  // A truncated term is bent back inside its bounds, and is left as it is far from them.
  if (n_floored + n_capped > 0) {
    vector[n_terms] unbent = terms;
    vector[n_terms] bend = rep_vector(1, n_terms);
    if (n_floored > 0) {
      vector[n_floored] above = (unbent[floored] - floor_value) ./ softness[floored];
      terms[floored] = floor_value + softness[floored] .* log1p_exp(above);
      bend[floored] = inv_logit(above);
    }
    if (n_capped > 0) {
      vector[n_capped] beyond = (unbent[capped] - cap_value) ./ softness[capped];
      terms[capped] = terms[capped] - softness[capped] .* log1p_exp(beyond);
      bend[capped] = bend[capped] - inv_logit(beyond);
    }
    log_jacobian += sum(log(bend));
  }

  // Unbounded terms make up for the others. This shift has a Jacobian of 1.
  terms += pull * terms;

  // The data fix the two sources' total hazard far better than either. So the total above the
  // least that the community can have is sampled, and the share of its room that the community
  // takes. What is left gives the mean risk from the household, and that gives the intercept.
  if (split) {
    real spread = variance + dot_product(terms, predictor_covariance * terms);
    real flattening = sqrt(1 + spread / logistic_variance);
    real total = exp(usual_log_hazard + hazard_error * raw_sources[1]);
    real room = fmin(total, community_hazard_range);
    // A steeper curve leaves more of the positives at low risk to the community.
    real logit_share = raw_sources[2] + 0.5 * log(flattening);
    real taken = room * inv_logit(logit_share);
    real not_taken = room * inv_logit(-logit_share);
    real from_household = (total - room) + not_taken;
    real log_mean_risk = log1m_exp(-from_household);
    real shift = dot_product(predictor_mean, terms);
    if (n_effects > 0) {
      shift += dot_product(household_share, effect);
    }
    terms[1] = flattening * (log_mean_risk + from_household) - shift;
    theta[community_risk_at] = -expm1(-least_community_hazard - taken);
    log_jacobian += log(total * taken * not_taken / room * flattening) - taken - log_mean_risk;
  }
  theta[terms_at] = terms;
}
