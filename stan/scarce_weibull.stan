// The Weibull by the fraction p that fails a test of length T, and its shape
// (Zhang, Pan & Goh 2020, equations 10 and 24):
//
//   P(life <= t) = 1 - (1 - p) ^ ((t / T) ^ beta)
//
// so log life is smallest extreme value, with sigma = 1 / beta and a location mu. A failure whose
// time is unknown is left-censored at T, and so contributes p alone.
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

  real<lower=0> test_time;
  vector[6] p_prior, beta_prior;
  int<lower=0> N_typical;  // ages, for the default prior on p
  vector[N_typical] typical_y, typical_share;
  int<lower=0, upper=1> prior_only;
  matrix[2, 5] tuning;
}
parameters {
  vector[2] z;  // see coordinates/life.stan
}
transformed parameters {
  vector[3] placed = fraction_coordinates(z, tuning, beta_prior, p_prior);
  real log_beta = placed[1];
  real sigma = exp(-log_beta);
  // The default prior is on z_e, and any other on p. log1p_exp(logit p) is -log(1 - p).
  real mu = is_cautious(p_prior)
            ? location_given(placed[2], sigma, typical_y, typical_share, p_prior)
            : log(test_time) - sigma * log(log1p_exp(placed[2]));
  real log_likelihood = 0;
  if (!prior_only) {
    log_likelihood = life_log_likelihood(mu, sigma, 1, y_exact, w_exact, y_right, w_right,
                                         y_left, w_left, y_lower, y_upper, w_interval);
  }
}
model {
  real z_e = placed[2], logit_p = placed[2];
  target += placed[3];  // Jacobian
  log_beta ~ prior_on_log(beta_prior);
  if (is_cautious(p_prior)) z_e ~ cautious(-log_beta, 1, p_prior);
  else logit_p ~ prior_on_logit(p_prior);
  target += log_likelihood;
}
generated quantities {
  real p = -expm1(-exp((log(test_time) - mu) / sigma));
  real beta = exp(log_beta), eta = exp(mu);
}
