// Two tests in several populations, with no gold standard (Hui and Walter 1980).
data {
  int N, N_population;  // a row for each pattern of results in each population
  array[N] int population, mantoux, tine, count;
  real se_a, se_b, sp_a, sp_b;
}
transformed data {
  vector[N_population] size = rep_vector(0, N_population);
  for (i in 1:N) {
    size[population[i]] += count[i];
  }
}
parameters {
  vector<lower=0, upper=1>[N_population] prevalence;
  vector<lower=0.5, upper=1>[2] se, sp;
}
transformed parameters {
  vector[N] expected;
  for (i in 1:N) {
    real infected = (mantoux[i] ? se[1] : 1 - se[1]) * (tine[i] ? se[2] : 1 - se[2]);
    real healthy = (mantoux[i] ? 1 - sp[1] : sp[1]) * (tine[i] ? 1 - sp[2] : sp[2]);
    real share = prevalence[population[i]];
    expected[i] = size[population[i]] * (share * infected + (1 - share) * healthy);
  }
}
model {
  se ~ beta(se_a, se_b);
  sp ~ beta(sp_a, sp_b);
  count ~ poisson(expected);
}
generated quantities {
  array[N] int count_rep = poisson_rng(expected);
}
