// The log prior of `theta`, up to a constant. Uniform priors and truncation are the bounds.
if (n_beta > 0) {
  target += dot_product(beta_a - 1, log(theta[beta_at]))
            + dot_product(beta_b - 1, log1m(theta[beta_at]));
}
if (n_normal > 0) {
  theta[normal_at] ~ normal(normal_mean, normal_sd);
}
if (n_logit_normal > 0) {
  vector[n_logit_normal] log_x = log(theta[logit_normal_at]);
  vector[n_logit_normal] log_rest = log1m(theta[logit_normal_at]);
  target += normal_lupdf(log_x - log_rest | logit_normal_mean, logit_normal_sd);
  target += -sum(log_x) - sum(log_rest);  // the Jacobian of the logit
}
for (k in 1:n_mixture) {
  real mixed = theta[mixture_at[k]];
  target += log_sum_exp(mixture_log_height[k]
                        - 0.5 * square((logit(mixed) - mixture_mean[k]) ./ mixture_sd[k]))
            - log(mixed) - log1m(mixed);
}
