// The Weibull by a quantile and its shape (Li & Meeker 2014, section 3):
//
//   P(T <= t) = 1 - (1 - p) ^ ((t / t_p) ^ beta)
//
// so log T is smallest extreme value, with sigma = 1 / beta and mu = log t_p - sigma * z_p.
// Logs are carried, since t_p can overflow where beta is small.
functions {
  #include functions/priors.stan
  #include functions/cautious.stan
  #include functions/life.stan
  #include coordinates/common.stan
  #include coordinates/life.stan
}
data {
  // Log times, and the units in each row; see life_log_likelihood.
  int<lower=0> N_exact, N_right, N_left, N_interval;
  vector[N_exact] y_exact, w_exact;
  vector[N_right] y_right, w_right;
  vector[N_left] y_left, w_left;
  vector[N_interval] y_lower, y_upper, w_interval;

  real<lower=0, upper=1> p;
  vector[6] t_p_prior, beta_prior;
  int<lower=0> N_typical;  // ages, for the default prior on t_p
  vector[N_typical] typical_y, typical_share;
  int<lower=0, upper=1> prior_only;
  matrix[2, 5] tuning;
}
transformed data {
  real z_p = standard_quantile(p, 1);
}
parameters {
  vector[2] z;  // see coordinates/life.stan
}
transformed parameters {
  vector[4] placed = life_coordinates(z, tuning, z_p, 1, 1, beta_prior, t_p_prior,
                                      typical_y, typical_share);
  real log_beta = -placed[1], log_t_p = placed[2], z_e = placed[3];
  real sigma = exp(-log_beta);
  real mu = log_t_p - sigma * z_p;
  real log_likelihood = 0;
  if (!prior_only) {
    log_likelihood = life_log_likelihood(mu, sigma, 1, y_exact, w_exact, y_right, w_right,
                                         y_left, w_left, y_lower, y_upper, w_interval);
  }
}
model {
  target += placed[4];  // Jacobian
  log_beta ~ prior_on_log(beta_prior);
  if (is_cautious(t_p_prior)) z_e ~ cautious(-log_beta, 1, t_p_prior);
  else log_t_p ~ prior_on_log(t_p_prior);
  target += log_likelihood;
}
generated quantities {
  real t_p = exp(log_t_p), beta = exp(log_beta), eta = exp(mu);
}
