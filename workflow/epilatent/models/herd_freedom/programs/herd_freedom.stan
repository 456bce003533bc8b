// A herd is free or infected in each month, and its tests err. The statuses are summed out by the
// forward algorithm, over blocks of tests that herds have in common (see products.py).
data {
  #include prior_data.stan

  int<lower=1> n_tests;
  int<lower=0> n_terms;
  int<lower=0, upper=1> by_animal;
  int initial_prevalence_at, persistence_at;
  int onset_at;  // new_infection, or with risk factors the intercept
  array[n_terms] int coefficient_at;
  array[n_tests] int sensitivity_at, specificity_at;
  array[by_animal] int within_herd_prevalence_at;

  // The distinct sets of results in a herd's month: positives by test, then negatives by test.
  int<lower=1> n_readings;
  matrix[n_readings, 2 * n_tests] counts;
  vector[n_readings] reading_weights;
  vector[2 * n_tests] never_if_free, never_if_infected;  // 1 where fixed values rule a result out

  // Gaps between tests. The first is a herd's entry, and the leaves follow: every length of gap
  // or, with risk factors, single months that are joined into longer gaps.
  int<lower=0> n_gap_leaves, n_gap_joins, n_gap_rounds;
  matrix[n_gap_leaves, n_terms] exposure;
  array[n_gap_joins] int gap_left, gap_right;
  array[n_gap_rounds + 1] int gap_round_end;

  // Blocks. A leaf is a gap and the results at its end; a join is two blocks in a row.
  int<lower=0> n_leaves, n_joins, n_rounds;
  array[n_leaves] int leaf_gap, leaf_reading;
  array[n_joins] int left, right;
  array[n_rounds + 1] int round_end;

  // The distinct histories, in groups with one number of steps. A group lists the first block of
  // each history, then the second, and so on.
  int<lower=1> n_groups;
  array[n_groups] int group_size, group_steps;
  array[n_groups] int histories_before, steps_before, blocks_before;
  vector[sum(group_size)] weights;
  int<lower=1> n_step_blocks;
  array[n_step_blocks] int step_blocks;
  array[sum(group_steps)] int rescale;

  // Parameters with a skewed posterior, each a rising curve of `straight` (see straighten.py).
  // For the first n_boxed, the curve is the logit of their place between two bounds.
  int<lower=0> n_curved, n_boxed, n_knots;
  array[n_curved] int curved_at;
  vector[n_boxed] box_lower, box_width;
  real knot_width;
  vector[n_knots] knots;
  array[n_knots] int knot_curve;
  matrix[n_curved, n_knots] curve_turns;
  vector[n_curved] curve_offset, curve_slope;
}
transformed data {
  int n_gaps = 1 + n_gap_leaves + n_gap_joins;
  int n_blocks = n_leaves + n_joins + 1;  // the last is the identity, which pads a history
}
parameters {
  vector<lower=free_lower, upper=free_upper>[n_free] free;
  vector[n_curved] straight;
}
transformed parameters {
  vector[n_theta] theta = theta_fixed;
  theta[free_at] = free;
  real log_jacobian = 0;
  if (n_curved > 0) {
    vector[n_knots] past = (straight[knot_curve] - knots) / knot_width;
    vector[n_knots] ramps = log1p_exp(past);
    vector[n_curved] curve = curve_offset + curve_slope .* straight
                             + (knot_width * curve_turns) * ramps;
    log_jacobian = sum(log(curve_slope + curve_turns * exp(past - ramps)));
    if (n_boxed > 0) {
      log_jacobian += sum(curve[1:n_boxed] - 2 * log1p_exp(curve[1:n_boxed]));
      curve[1:n_boxed] = box_lower + box_width .* inv_logit(curve[1:n_boxed]);
    }
    theta[curved_at] = curve;
  }
}
model {
  // The chance of a month's results under each status, scaled so that the two add up to 1.
  vector[n_tests] positive_if_free = 1 - theta[specificity_at];
  vector[n_tests] positive_if_infected = theta[sensitivity_at];
  if (by_animal) {
    real within = theta[within_herd_prevalence_at[1]];
    positive_if_infected = within * positive_if_infected + (1 - within) * positive_if_free;
  }
  // −1e30 stands for log(0), which would make NaN of a count of 0.
  vector[n_readings] log_if_free = counts * (
    log(append_row(positive_if_free, theta[specificity_at]) + never_if_free)
    - 1e30 * never_if_free);
  vector[n_readings] log_if_infected = counts * (
    log(append_row(positive_if_infected, 1 - positive_if_infected) + never_if_infected)
    - 1e30 * never_if_infected);
  vector[n_readings] log_scale = log_sum_exp(log_if_free, log_if_infected);
  vector[n_readings] if_free = exp(log_if_free - log_scale);
  vector[n_readings] if_infected = exp(log_if_infected - log_scale);
  target += dot_product(reading_weights, log_scale);

  // The chance that a herd ends a gap infected if it began free, and free if it began infected.
  vector[n_gaps] catching;
  vector[n_gaps] clearing;
  real monthly_clearing = 1 - theta[persistence_at];
  catching[1] = theta[initial_prevalence_at];
  clearing[1] = 1 - theta[initial_prevalence_at];
  if (n_gap_leaves > 0 && n_terms == 0) {
    // Over g months each is its monthly value times 1 + λ + … + λ^(g − 1), where λ = τ₂ − τ₁.
    vector[n_gap_leaves] months = cumulative_sum(pow(
      theta[persistence_at] - theta[onset_at], linspaced_vector(n_gap_leaves, 1, n_gap_leaves) - 1));
    catching[2:] = theta[onset_at] * months;
    clearing[2:] = monthly_clearing * months;
  } else if (n_gap_leaves > 0) {
    catching[2:(1 + n_gap_leaves)] = inv_logit(theta[onset_at] + exposure * theta[coefficient_at]);
    clearing[2:(1 + n_gap_leaves)] = rep_vector(monthly_clearing, n_gap_leaves);
  }
  for (r in 1:n_gap_rounds) {
    int a = gap_round_end[r] + 1;
    int b = gap_round_end[r + 1];
    int before = 1 + n_gap_leaves;
    vector[b - a + 1] then_catching = catching[gap_right[a:b]];
    vector[b - a + 1] then_clearing = clearing[gap_right[a:b]];
    vector[b - a + 1] kept = 1 - then_catching - then_clearing;
    catching[(before + a):(before + b)] = catching[gap_left[a:b]] .* kept + then_catching;
    clearing[(before + a):(before + b)] = clearing[gap_left[a:b]] .* kept + then_clearing;
  }

  // A block is a 2 × 2 matrix: the chance of its results and of its last status, free (f) or
  // infected (i), given the status before it.
  vector[n_blocks] ff = rep_vector(1, n_blocks);
  vector[n_blocks] fi = rep_vector(0, n_blocks);
  vector[n_blocks] i_f = rep_vector(0, n_blocks);
  vector[n_blocks] ii = rep_vector(1, n_blocks);
  {
    vector[n_leaves] caught = catching[leaf_gap];
    vector[n_leaves] cleared = clearing[leaf_gap];
    vector[n_leaves] seen_free = if_free[leaf_reading];
    vector[n_leaves] seen_infected = if_infected[leaf_reading];
    ff[1:n_leaves] = (1 - caught) .* seen_free;
    fi[1:n_leaves] = caught .* seen_infected;
    i_f[1:n_leaves] = cleared .* seen_free;
    ii[1:n_leaves] = (1 - cleared) .* seen_infected;
  }
  for (r in 1:n_rounds) {
    int a = round_end[r] + 1;
    int b = round_end[r + 1];
    int n = b - a + 1;
    vector[n] ff1 = ff[left[a:b]];
    vector[n] fi1 = fi[left[a:b]];
    vector[n] if1 = i_f[left[a:b]];
    vector[n] ii1 = ii[left[a:b]];
    vector[n] ff2 = ff[right[a:b]];
    vector[n] fi2 = fi[right[a:b]];
    vector[n] if2 = i_f[right[a:b]];
    vector[n] ii2 = ii[right[a:b]];
    ff[(n_leaves + a):(n_leaves + b)] = ff1 .* ff2 + fi1 .* if2;
    fi[(n_leaves + a):(n_leaves + b)] = ff1 .* fi2 + fi1 .* ii2;
    i_f[(n_leaves + a):(n_leaves + b)] = if1 .* ff2 + ii1 .* if2;
    ii[(n_leaves + a):(n_leaves + b)] = if1 .* fi2 + ii1 .* ii2;
  }

  // The forward algorithm. A first block opens with the entry, so its two rows are the same.
  vector[n_blocks] from_free = ff + fi;
  vector[n_blocks] from_infected = i_f + ii;
  for (g in 1:n_groups) {
    int n = group_size[g];
    int at = blocks_before[g];
    vector[n] herds = segment(weights, histories_before[g] + 1, n);
    vector[n] is_free = ff[step_blocks[(at + 1):(at + n)]];
    vector[n] is_infected = fi[step_blocks[(at + 1):(at + n)]];
    for (s in 2:group_steps[g]) {
      array[n] int blocks = step_blocks[(at + (s - 1) * n + 1):(at + s * n)];
      if (rescale[steps_before[g] + s]) {
        vector[n] total = is_free + is_infected;
        target += dot_product(herds, log(total));
        is_free = is_free ./ total;
        is_infected = is_infected ./ total;
      }
      if (s < group_steps[g]) {
        vector[n] next_free = is_free .* ff[blocks] + is_infected .* i_f[blocks];
        is_infected = is_free .* fi[blocks] + is_infected .* ii[blocks];
        is_free = next_free;
      } else {
        target += dot_product(
          herds, log(is_free .* from_free[blocks] + is_infected .* from_infected[blocks]));
      }
    }
  }

  #include priors.stan
  target += log_jacobian;
}
