// Parameters that are sampled as probits of their range. A posterior that presses against 0 or 1
// is then much nearer to normal than on Stan's logit scale, which leaves a long tail by a steep wall.
int<lower=0> n_probit;
array[n_probit] int probit_at;
vector[n_probit] probit_lower, probit_width;
