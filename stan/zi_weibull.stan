// A zero-inflated life distribution (Abes, Hamada & Hills 2017): a unit works at birth with
// chance pi0, and then has a Weibull, lognormal or log-logistic life.
//
//   R(t) = pi0 * P(Z > shape * (log t - log scale))
//        = pi0 * exp(-(t / scale)^shape)   for the Weibull
//
// A pass at age t is a right-censored life, and a failed test is a left-censored one.
// Logs are carried, since the scale can overflow where the shape is small.
functions {
  #include functions/priors.stan
  #include functions/cautious.stan
  #include functions/life.stan
  #include coordinates/common.stan
  #include coordinates/pass_fail.stan
}
data {
  int<lower=1, upper=3> family;  // 1 Weibull, 2 lognormal, 3 log-logistic
  real<lower=0> dead_at_birth;
  // Units known to have worked at birth. Late entrants are left out: for them pi0 cancels.
  real<lower=0> born_working;
  // Log times, and the units in each row. A left-censored unit may have been dead from birth.
  int<lower=0> N_exact, N_right, N_left, N_interval;
  vector[N_exact] y_exact, w_exact;
  vector[N_right] y_right, w_right;
  vector[N_left] y_left, w_left;
  vector[N_interval] y_lower, y_upper, w_interval;

  vector[6] pi0_prior, shape_prior, scale_prior;
  int<lower=1> N_typical;  // ages, for the default prior on the scale and for the coordinates
  vector[N_typical] typical_y, typical_share;
  int<lower=0, upper=1> prior_only;
  matrix[3, 5] tuning;
}
transformed data {
  vector[0] none;
}
parameters {
  vector[3] z;  // see coordinates/pass_fail.stan
}
transformed parameters {
  vector[5] placed = zero_inflated_coordinates(z, tuning, pi0_prior, shape_prior, scale_prior,
                                               typical_y, typical_share);
  real logit_pi0 = placed[1], log_shape = placed[2], log_scale = placed[3], z_e = placed[4];
  real log_likelihood = 0;
  if (!prior_only) {
    real sigma = exp(-log_shape), log_pi0 = log_inv_logit(logit_pi0);
    log_likelihood = born_working * log_pi0 + dead_at_birth * log1m_inv_logit(logit_pi0)
                     + life_log_likelihood(log_scale, sigma, family, y_exact, w_exact,
                                           y_right, w_right, none, none,
                                           y_lower, y_upper, w_interval);
    if (N_left > 0) {
      vector[N_left] log_working = log_pi0 + log_survival((y_left - log_scale) / sigma, family);
      log_likelihood += dot_product(w_left, log1m_exp(log_working));
    }
  }
}
model {
  target += placed[5];  // Jacobian
  logit_pi0 ~ prior_on_logit(pi0_prior);
  log_shape ~ prior_on_log(shape_prior);
  if (is_cautious(scale_prior)) z_e ~ cautious(-log_shape, family, scale_prior);
  else log_scale ~ prior_on_log(scale_prior);
  target += log_likelihood;
}
generated quantities {
  real pi0 = inv_logit(logit_pi0), shape = exp(log_shape), scale = exp(log_scale);
}
