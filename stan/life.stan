// Life from a location-scale family, by a quantile and the scale (Li & Meeker 2014, section 2.3):
//
//   (y(T) - mu) / sigma ~ standard family,   mu = y(t_p) - sigma * z_p
//
// With y = log, the families give the Weibull, lognormal and log-logistic; with y the identity,
// the smallest extreme value and the normal. The exponential is the Weibull with sigma fixed at 1.
// y_p = y(t_p) is carried, since t_p can overflow where sigma is large.
functions {
  #include functions/priors.stan
  #include functions/cautious.stan
  #include functions/life.stan
  #include coordinates/common.stan
  #include coordinates/life.stan
}
data {
  int<lower=1, upper=3> family;  // 1 smallest extreme value, 2 normal, 3 logistic
  int<lower=0, upper=1> log_time;

  // y(time), and the units in each row; see life_log_likelihood.
  int<lower=0> N_exact, N_right, N_left, N_interval;
  vector[N_exact] y_exact, w_exact;
  vector[N_right] y_right, w_right;
  vector[N_left] y_left, w_left;
  vector[N_interval] y_lower, y_upper, w_interval;

  real<lower=0, upper=1> p;
  vector[6] t_p_prior, shape_prior;
  int<lower=0, upper=1> on_beta;  // whether shape_prior is on beta = 1 / sigma, or on sigma
  int<lower=0> N_typical;         // ages, for the default prior on t_p
  vector[N_typical] typical_y, typical_share;
  int<lower=0, upper=1> prior_only;
  matrix[2, 5] tuning;
}
transformed data {
  real z_p = standard_quantile(p, family);
}
parameters {
  vector[2] z;  // see coordinates/life.stan
}
transformed parameters {
  vector[4] placed = life_coordinates(z, tuning, z_p, log_time, on_beta, shape_prior, t_p_prior,
                                      typical_y, typical_share);
  real log_sigma = placed[1], y_p = placed[2], z_e = placed[3];
  real sigma = exp(log_sigma);
  real mu = y_p - sigma * z_p;
  real log_likelihood = 0;
  if (!prior_only) {
    log_likelihood = life_log_likelihood(mu, sigma, family, y_exact, w_exact, y_right, w_right,
                                         y_left, w_left, y_lower, y_upper, w_interval);
  }
}
model {
  target += placed[4];  // Jacobian
  (on_beta ? -log_sigma : log_sigma) ~ prior_on_log(shape_prior);
  if (is_cautious(t_p_prior)) z_e ~ cautious(log_sigma, family, t_p_prior);
  else if (log_time) y_p ~ prior_on_log(t_p_prior);
  else y_p ~ prior(t_p_prior);
  target += log_likelihood;
}
generated quantities {
  real t_p = log_time ? exp(y_p) : y_p;
  real beta = 1 / sigma, eta = exp(mu);  // these two mean something for the Weibull only
}
