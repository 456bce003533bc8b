// The numbers of coordinates.stan. They affect the speed of sampling, and never the posterior.
real logistic_variance;  // of the normal curve that is closest to the logistic

int<lower=0> n_raw;
vector[n_terms] centre;
matrix[n_terms, n_raw] root;
vector[n_raw] follows_scale;  // 1 where the data outweigh the prior, 0 where the prior rules
matrix[n_terms, n_terms] pull;

int<lower=0> n_floored, n_capped;
array[n_floored] int floored;
array[n_capped] int capped;
vector[n_floored] floor_value;
vector[n_capped] cap_value;
vector[n_terms] softness;

int<lower=0, upper=1> split;
real usual_log_hazard, hazard_error, least_community_hazard, community_hazard_range;
vector[n_terms] predictor_mean;
matrix[n_terms, n_terms] predictor_covariance;
vector[n_effects] household_share;
