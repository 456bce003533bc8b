// Two hidden classes, with a covariance in each for some pairs of tests.
// A pair has four cells, laid out as every ++, then every +-, -+ and --.
functions {
  // The chance of each positive result, then of each negative, in class 1 (infected) or 2.
  vector result_chances(int status, vector sensitivity, vector specificity) {
    if (status == 1) {
      return append_row(sensitivity, 1 - sensitivity);
    }
    return append_row(1 - specificity, specificity);
  }

  // The bound min(x1, x2) - x1 x2 is the chance of the rarer way to disagree.
  vector highest(vector independent, int n_pairs) {
    return fmin(segment(independent, n_pairs + 1, n_pairs),
                segment(independent, 2 * n_pairs + 1, n_pairs));
  }

  // How far a covariance can go below 0: the chance of the rarer way to agree.
  vector deepest(vector independent, int n_pairs) {
    return fmin(head(independent, n_pairs), tail(independent, n_pairs));
  }
}
data {
  #include prior_data.stan
  #include study_data.stan

  // 1 for each positive result, then for each negative. A missing one is neither: summed out.
  matrix[n_rows, 2 * n_tests] shown;

  int<lower=1> n_pairs;
  array[2, n_pairs] int dependence_at;
  array[4 * n_pairs] int cell_pair, cell_first, cell_second;
  int<lower=0, upper=1> any_negative;
  array[2] vector[n_pairs] may_be_negative;

  // Pairs that share a test form a group. A part is a pattern of one group's tests, held as
  // +1 in the cell of each pair that agrees and -1 in that of each pair that does not.
  int<lower=1> n_groups;
  int<lower=1> n_parts;
  matrix[n_parts, 4 * n_pairs] parts;
  array[n_groups, n_rows] int part_of;

  // Every part, seen or not, of the groups with several pairs. None may go negative.
  int<lower=1> n_checks;
  matrix[n_checks, 4 * n_pairs] checks;

  // Each such group in each class, with 1 in `moved` for its estimated shares.
  int<lower=0> n_squeezed;
  array[n_squeezed] int squeezed_class, first_check, last_check;
  vector[n_squeezed * n_pairs] moved;
  array[2] vector[n_pairs] least_share, most_share;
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

  // Each ray from the shares nearest to no covariance is shrunk, so that it leaves the priors' box
  // just where the first probability reaches 0. The factor is constant along a ray, which gives
  // the Jacobian.
  for (k in 1:n_squeezed) {
    int status = squeezed_class[k];
    vector[2 * n_tests] chance = result_chances(status, theta[sensitivity_at],
                                                theta[specificity_at]);
    vector[4 * n_pairs] independent = chance[cell_first] .* chance[cell_second] + 1e-100;
    vector[n_pairs] depth = may_be_negative[status] .* deepest(independent, n_pairs);
    vector[n_pairs] span = depth + highest(independent, n_pairs);
    vector[n_pairs] anchor = fmin(fmax(depth ./ span, least_share[status]), most_share[status]);
    vector[n_pairs] is_moved = segment(moved, (k - 1) * n_pairs + 1, n_pairs);
    vector[n_pairs] rise = is_moved .* (theta[dependence_at[status]] - anchor);
    vector[n_pairs] at_anchor = anchor .* span - depth;
    vector[n_pairs] added = rise .* span;
    real of_box = fmax(max(rise ./ (most_share[status] - anchor + 1e-14)),
                       max(-rise ./ (anchor - least_share[status] + 1e-14)));
    real of_room = max(
      -(checks[first_check[k]:last_check[k]] * (added[cell_pair] ./ independent))
      ./ (1 + checks[first_check[k]:last_check[k]] * (at_anchor[cell_pair] ./ independent)));
    real shrink = of_box / fmax(of_box, of_room);
    theta[dependence_at[status]] = theta[dependence_at[status]] - (1 - shrink) * rise;
    log_jacobian += sum(is_moved) * log(shrink);
  }
}
model {
  array[2] vector[n_rows] given;
  for (status in 1:2) {
    vector[2 * n_tests] chance = result_chances(status, theta[sensitivity_at],
                                                theta[specificity_at]);
    vector[4 * n_pairs] independent = chance[cell_first] .* chance[cell_second];
    vector[n_pairs] share = theta[dependence_at[status]];
    vector[n_pairs] covariance = share .* highest(independent, n_pairs);
    if (any_negative) {
      covariance -= (1 - share) .* may_be_negative[status] .* deepest(independent, n_pairs);
    }
    vector[n_parts] factor = 1 + parts * (covariance[cell_pair] ./ (independent + 1e-100));

    // 1e-100 keeps the log finite for an accuracy fixed at 1.
    vector[n_rows] product = exp(shown * log(chance + 1e-100));
    for (group in 1:n_groups) {
      product = product .* factor[part_of[group]];
    }
    given[status] = product;
  }
  vector[n_rows] infected = given[1];
  vector[n_rows] uninfected = given[2];

  #include mixture.stan
}
