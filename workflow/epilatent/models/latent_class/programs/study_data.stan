// A row for each result pattern seen in each population.
int<lower=1> n_tests;
int<lower=1> n_rows;

// With a regression the rows are only the patterns. A cell is then a pattern of one profile.
int<lower=0> n_terms;  // the intercept and the coefficients, or 0
int<lower=1> n_counts;
vector[n_counts] counts;
array[n_terms > 0 ? 0 : n_rows] int prevalence_at;
array[n_terms > 0 ? n_counts : 0] int row_of;
matrix[n_counts, n_terms] x;
array[n_terms] int terms_at;
int<lower=0> n_effects, n_columns;
array[n_effects] int effect_sd_at;
array[n_columns, n_counts] int effect_of;

// The coordinates of the regression; see conditioning.py.
int<lower=0> n_whitened, n_informed;
array[n_whitened] int whitened_at;
vector[n_whitened] whitened_centre;
matrix[n_whitened, n_whitened] whitened_root;
array[n_informed] int informed;
vector[n_informed] information, pull;
matrix[n_informed, n_terms] informed_x;
array[n_columns, n_informed] int parent;
array[n_columns] vector[n_informed] parent_information;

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
