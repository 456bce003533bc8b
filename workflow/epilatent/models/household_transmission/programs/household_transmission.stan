// Transmission within households, day by day. terms.py says how people become the rows here.
functions {
  // One layer's weighted sums of x. Sums of like length are padded to form a block, so that
  // each block is one operation. A row of `blocks` is: layer, first entry, first sum,
  // number of sums, entries in each.
  vector sums(vector x, int layer, int n, array[,] int blocks, array[] int column, vector weight) {
    vector[n] result;
    for (b in 1:size(blocks)) {
      if (blocks[b, 1] == layer) {
        int height = blocks[b, 4];
        int width = blocks[b, 5];
        int from = blocks[b, 2];
        int to = from + height * width - 1;
        result[blocks[b, 3]:(blocks[b, 3] + height - 1)]
          = rows_dot_product(to_matrix(weight[from:to], height, width),
                             to_matrix(x[column[from:to]], height, width));
      }
    }
    return result;
  }
}
data {
  #include prior_data.stan

  int community_rate_at, household_rate_at, infectivity_sd_at, si_shape_at, si_scale_at;

  // Kinds of source. The last column of their design is -log(size - 1), for size_exponent.
  int<lower=1> n_sources, n_source_effects;
  matrix[n_sources, n_source_effects] source_design;
  array[n_source_effects] int source_effect_at;
  int<lower=0> n_cases;  // 0 unless each case has an infectivity of their own
  array[n_sources] int source_case;

  // Kinds of contact, each with a row against the community and then one against a case.
  int<lower=1> n_contacts, n_contact_effects;
  matrix[n_contacts, n_contact_effects] contact_design;
  array[n_contact_effects] int contact_effect_at;

  // log(1), ..., log(last day + 1) of an estimated serial interval. A known one is in `weight`.
  int<lower=0> n_days;
  vector[n_days] log_day;

  // Routes: a source (1 is the community), a contact and a span of the serial interval.
  int<lower=1> n_routes;
  array[n_routes] int route_source, route_contact, route_since, route_until;

  // The five layers of sums.
  int<lower=0> n_onsets, n_candidates, n_mixtures, n_completions, n_households;
  int<lower=1> n_blocks, n_entries;
  array[n_blocks, 5] int blocks;
  array[n_entries] int column;
  vector[n_entries] weight;

  // How often each row enters the log-likelihood directly.
  vector[n_routes] route_count;  // negative: the person-days of escape
  vector[n_onsets] onset_count;
  vector[n_mixtures] mixture_count;
  vector[n_households] household_count;
}
parameters {
  vector<lower=free_lower, upper=free_upper>[n_free] free;
  vector[n_cases] individual;  // in units of infectivity_sd
}
transformed parameters {
  vector[n_theta] theta = theta_fixed;
  theta[free_at] = free;
}
model {
  vector[n_sources] log_infectivity = source_design * theta[source_effect_at];
  if (n_cases > 0) {
    log_infectivity += theta[infectivity_sd_at] * individual[source_case];
    individual ~ std_normal();
  }
  vector[1 + n_sources] rate = append_row(theta[community_rate_at],
                                          theta[household_rate_at] * exp(log_infectivity));
  vector[n_contacts] susceptibility = exp(contact_design * theta[contact_effect_at]);
  vector[n_routes] pressure = rate[route_source] .* susceptibility[route_contact];
  if (n_days > 0) {
    // 1 and 0 for the community's routes, then the Weibull's 1 - F(d).
    vector[2 + n_days] span = append_row(
      [1, 0]', exp(-exp(theta[si_shape_at] * (log_day - log(theta[si_scale_at]))))
    );
    pressure = pressure .* (span[route_since] - span[route_until]);
  }

  // Escape from infection, and onset. 1e-100 keeps the gradient finite on a day with no hazard.
  target += dot_product(route_count, pressure);
  vector[n_onsets] onset;
  if (n_onsets > 0) {
    onset = log(1e-100 - expm1(-sums(pressure, 1, n_onsets, blocks, column, weight)));
    target += dot_product(onset_count, onset);
  }

  // A contact's own missing category is averaged over.
  vector[n_mixtures] mixture;
  if (n_mixtures > 0) {
    vector[n_candidates] candidate
      = sums(append_row(pressure, onset), 2, n_candidates, blocks, column, weight);
    mixture = log(sums(exp(candidate), 3, n_mixtures, blocks, column, weight));
    target += dot_product(mixture_count, mixture);
  }

  // Missing onsets, and the missing categories of cases, are summed household by household.
  if (n_households > 0) {
    vector[n_completions] completion = sums(
      append_row(append_row(pressure, onset), mixture), 4, n_completions, blocks, column, weight
    );
    target += dot_product(household_count,
                          log(sums(exp(completion), 5, n_households, blocks, column, weight)));
  }

  #include priors.stan
}
