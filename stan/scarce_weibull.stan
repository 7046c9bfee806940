// The Weibull by the fraction p that fails a test of length T, and its shape
// (Zhang, Pan & Goh 2020, equations 10 and 24):
//
//   P(life <= t) = 1 - (1 - p) ^ ((t / T) ^ beta)
//
// A failure whose time is unknown is left-censored at T, and so contributes p alone.
functions {
  #include functions/priors.stan
  #include functions/cautious.stan
  #include functions/life.stan
}
data {
  // Log times, and the units in each row. With no rows, this samples the prior.
  int<lower=0> N_exact;
  vector[N_exact] y_exact, w_exact;
  int<lower=0> N_right;
  vector[N_right] y_right, w_right;
  int<lower=0> N_left;
  vector[N_left] y_left, w_left;
  int<lower=0> N_interval;
  vector[N_interval] y_lower, y_upper, w_interval;

  real<lower=0> test_time;
  vector[6] p_prior, beta_prior;
  // Typical ages, for the default prior on p; none if it has a prior of the user's own.
  int<lower=0> N_typical_ages;
  vector[N_typical_ages] typical_y, typical_share;

  // Sampling coordinates, which change the speed and not the answer. Where the data lie away
  // from T, p's coordinate (its log odds, or the default prior's z_e) slides in proportion to beta.
  real<lower=0> beta_mode, log_beta_sd, p_sd;
  real p_mode, p_slide;
}
parameters {
  vector[2] z;
}
transformed parameters {
  real log_beta, mu, log_prior;
  {
    vector[2] shape = place_log(z[1], log(beta_mode), log_beta_sd, beta_prior);
    real centre = p_mode + p_slide * (exp(shape[1]) / beta_mode - 1);
    vector[2] life;
    if (N_typical_ages > 0) {
      life = place_cautious(z[2], centre, p_sd, exp(-shape[1]), typical_y, typical_share, 1,
                            p_prior);
      mu = life[1];
    } else {
      life = place_logit(z[2], centre, p_sd, p_prior);
      // log1p_exp of the log odds is -log(1 - p), the cumulative hazard at T.
      mu = log(test_time) - exp(-shape[1]) * log(log1p_exp(life[1]));
    }
    log_beta = shape[1];
    log_prior = shape[2] + life[2];
  }
}
model {
  real sigma = exp(-log_beta);
  target += log_prior;
  target += life_log_likelihood(mu, sigma, 1, y_exact, w_exact, y_right, w_right,
                                y_left, w_left, y_lower, y_upper, w_interval);
}
