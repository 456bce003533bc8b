// A row for each result pattern seen in each population.
int<lower=1> n_tests;
int<lower=1> n_rows;
vector[n_rows] counts;
array[n_rows] int prevalence_at;
array[n_tests] int sensitivity_at, specificity_at;

// Every estimated probability that is not sheared is sampled as a probit.
#include probit_data.stan

// The accuracies of the larger class, where one or two tests leave a ridge. See shear.py.
int<lower=0> n_sheared;
int<lower=0, upper=1> shears_infected;
array[n_sheared] int sheared_at, other_at;
vector[n_sheared] shear_centre;
vector[n_sheared] shear_gain;

// The estimated accuracies, if the Youden indices must sum to more than 0; otherwise none.
int<lower=0> n_capped;
array[n_capped] int capped_at;
vector[n_capped] capped_upper;
vector[n_capped] capped_width;
real best_youden_sum;  // with every accuracy at its upper bound
