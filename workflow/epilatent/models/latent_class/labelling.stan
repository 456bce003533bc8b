// A wall where the Youden indices sum to 0 would make the sampler diverge. Instead each accuracy
// in turn has its range shrunk towards its upper bound, to the room that the earlier ones leave.
if (n_capped > 0) {
  real room = best_youden_sum;
  for (k in 1:n_capped) {
    real shrink = fmin(1, room / capped_width[k]);
    real shortfall = shrink * (capped_upper[k] - theta[capped_at[k]]);
    theta[capped_at[k]] = capped_upper[k] - shortfall;
    room -= shortfall;
    log_jacobian += log(shrink);
  }
}
