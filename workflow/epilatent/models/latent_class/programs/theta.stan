// From the sampler's coordinates to `theta`.
vector[n_theta] theta = theta_fixed;
real log_jacobian = 0;
if (n_free > 0) {
  theta[free_at] = free;
}

if (n_probit > 0) {
  theta[probit_at] = probit_lower + probit_width .* Phi(probit);
  log_jacobian = -0.5 * dot_self(probit);
}

// The data fix `rate`, so these probits are sampled as their distance from the curve that holds it.
if (n_sheared > 0) {
  real share = shears_infected ? theta[prevalence_at[1]] : 1 - theta[prevalence_at[1]];
  vector[n_sheared] rate = share * shear_centre + (1 - share) * (1 - theta[other_at]);
  vector[n_sheared] shifted = sheared - shear_gain .* rate;
  theta[sheared_at] = Phi(shifted);
  log_jacobian -= 0.5 * dot_self(shifted);
}

// A wall where the Youden indices sum to 0 would make the sampler diverge. Instead each accuracy
// in turn has its range shrunk towards its upper bound, to the room that the earlier ones leave.
if (n_capped > 0) {
  real room = best_youden_sum;
  for (k in 1:n_capped) {
    real shrink = fmin(1, room / capped_width[k]);
    real shortfall = shrink * (capped_upper[k] - theta[capped_at[k]]);
    theta[capped_at[k]] = capped_upper[k] - shortfall;
    room -= shortfall;
    log_jacobian += log(shrink);
  }
}

if (n_whitened > 0) {
  theta[whitened_at] = whitened_centre + whitened_root * whitened;
}

#include clusters.stan

// Where a cluster has many subjects, its effect is sampled about its mean given all the rest, in
// units of its sd given them.
if (n_informed > 0) {
  real spread = theta[effect_sd_at[informed[1]]];
  vector[n_informed] narrowing = inv_sqrt(1 + square(spread) * information);
  vector[n_informed] unexplained = pull - informed_x * theta[terms_at];
  for (column in 1:n_columns) {
    unexplained -= parent_information[column] .* effect[parent[column]];
  }
  vector[n_informed] standard = narrowing .* (spread * narrowing .* unexplained + raw_effect[informed]);
  effect[informed] = spread * standard;
  log_jacobian += sum(log(narrowing)) + 0.5 * (dot_self(raw_effect[informed]) - dot_self(standard));
}
