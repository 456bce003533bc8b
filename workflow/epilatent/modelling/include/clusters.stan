// Normal effects of households, herds or districts, sampled in units of their sd.
// The program declares the data `n_effects` and `effect_sd_at`, and the parameter `raw_effect`.
vector[n_effects] effect;
if (n_effects > 0) {
  effect = theta[effect_sd_at] .* raw_effect;
  log_jacobian -= 0.5 * dot_self(raw_effect);  // their prior
}
