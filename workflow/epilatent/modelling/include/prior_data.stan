// Every program holds its parameters, fixed or estimated, in one vector `theta`.
// Their priors arrive as data, so a change of prior never needs a new program.
int<lower=1> n_theta;
vector[n_theta] theta_fixed;  // the fixed values, and 0 elsewhere

int<lower=0> n_free;
array[n_free] int free_at;
vector[n_free] free_lower;
vector[n_free] free_upper;

int<lower=0> n_beta;
array[n_beta] int beta_at;
vector[n_beta] beta_a;
vector[n_beta] beta_b;

int<lower=0> n_normal;
array[n_normal] int normal_at;
vector[n_normal] normal_mean;
vector[n_normal] normal_sd;

int<lower=0> n_logit_normal;
array[n_logit_normal] int logit_normal_at;
vector[n_logit_normal] logit_normal_mean;
vector[n_logit_normal] logit_normal_sd;

// Mixtures of normals on the logit scale: a row for each, and a column for each of its parts.
int<lower=0> n_mixture, n_mixed;
array[n_mixture] int mixture_at;
array[n_mixture] vector[n_mixed] mixture_log_height, mixture_mean, mixture_sd;
