// Who was infected in the end, as a sum of positive terms. likelihood/chains.py derives it.
functions {
  // The sum of each of `count` runs of `width` numbers.
  vector sums(vector terms, int width, int count) {
    return (rep_row_vector(1, width) * to_matrix(terms, width, count))';
  }
}
data {
  #include prior_data.stan

  int p_community_at, p_household_at, infectivity_cv_at, sensitivity_at, specificity_at;
  int<lower=1> n_coefficients, n_contacts;
  array[n_coefficients] int coefficients_at;
  matrix[n_contacts, n_coefficients] design;
  array[n_contacts] int rate_of;  // 1 for the community, 2 for a case

  // Sets of contacts that infected, and that did not. The first two columns of `caught` stand for
  // a positive and a negative result of somebody infected.
  int<lower=1> n_caught, caught_width, n_spared, spared_width;
  array[n_caught * caught_width] int caught_column;
  vector[n_caught * caught_width] caught_times;
  array[n_spared * spared_width] int spared_column;
  vector[n_spared * spared_width] spared_times;

  // One source's turn: first the community's, then those of cases who infect nobody, or somebody.
  int<lower=0> n_steps, n_community, n_none, n_some;
  array[n_steps] int step_caught, step_spared;
  int<lower=0> n_rule;  // 0 if all cases are equally infectious
  vector[n_rule] rule_node, rule_log_width;

  int<lower=0> n_ends;
  int<lower=1> n_blocks, n_nodes, n_terms;
  matrix[n_ends, 2] ends;
  array[n_blocks] int block_nodes, block_width, block_first_node, block_first_term;
  vector[n_terms] ways;
  array[n_terms] int term_step, term_next;

  int<lower=1> n_households;
  array[n_households] int root;
  vector[n_households] counts;
  int<lower=0> n_found;  // households that needed a case to be included
  array[n_found] int twin;
  vector[n_found] found_counts;
}
parameters {
  vector<lower=free_lower, upper=free_upper>[n_free] free;
}
transformed parameters {
  vector[n_theta] theta = theta_fixed;
  theta[free_at] = free;
}
model {
  vector[2] rates = -log1m([theta[p_community_at], theta[p_household_at]]');
  vector[n_contacts] hazard = rates[rate_of] .* exp(design * theta[coefficients_at]);
  // 1e-300 keeps the log finite for a chance of 0.
  vector[2] shown = log([theta[sensitivity_at], 1 - theta[sensitivity_at]]' + 1e-300);
  vector[n_spared] escaped = sums(spared_times .* hazard[spared_column], spared_width, n_spared);
  vector[2 + n_contacts] logs = append_row(shown, log(1e-300 - expm1(-hazard)));
  vector[n_caught] caught = exp(sums(caught_times .* logs[caught_column], caught_width, n_caught));
  vector[n_steps] chance = caught[step_caught] .* exp(-escaped)[step_spared];

  if (n_rule > 0) {
    real variance = square(theta[infectivity_cv_at]) + 1e-12;
    vector[n_rule] log_node = log1p(2 * variance) + sqrt(variance / (1 + 5 * variance)) * rule_node;
    vector[n_rule] node = exp(log_node);
    vector[n_rule] weight = softmax((log_node - expm1(log_node)) / variance + log_node
                                    + rule_log_width) ./ node;
    if (n_none > 0) {
      chance[n_community + 1:n_community + n_none] = exp(
        -log1p(variance * escaped[segment(step_spared, n_community + 1, n_none)]) / variance);
    }
    if (n_some > 0) {
      vector[n_some] mixed_chance = rep_vector(0, n_some);
      for (t in 1:n_rule) {
        vector[2 + n_contacts] own = append_row(shown, log(1e-300 - expm1(-node[t] * hazard)));
        vector[n_caught] some = exp(sums(caught_times .* own[caught_column], caught_width, n_caught));
        vector[n_spared] rest = weight[t] * exp(-node[t] * escaped);
        mixed_chance += some[tail(step_caught, n_some)] .* rest[tail(step_spared, n_some)];
      }
      chance[n_steps - n_some + 1:n_steps] = mixed_chance;
    }
  }

  vector[n_nodes] value = rep_vector(0, n_nodes);
  value[2:n_ends + 1] = exp(ends * log([1 - theta[specificity_at], theta[specificity_at]]' + 1e-300));
  for (b in 1:n_blocks) {
    int length = block_nodes[b] * block_width[b];
    value[block_first_node[b]:block_first_node[b] + block_nodes[b] - 1] = sums(
      segment(ways, block_first_term[b], length)
      .* chance[segment(term_step, block_first_term[b], length)]
      .* value[segment(term_next, block_first_term[b], length)], block_width[b], block_nodes[b]);
  }
  target += dot_product(counts, log(value[root]));
  if (n_found > 0) {
    target += -dot_product(found_counts, log1m(value[twin]));
  }

  #include priors.stan
}
