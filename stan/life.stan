// Life from a location-scale family, by a quantile and the scale (Li & Meeker 2014, section 2.3):
//
//   (y(T) - mu) / sigma ~ standard family,   mu = y(t_p) - sigma * z_p
//
// With y = log, the families give the Weibull, lognormal and log-logistic; with y the identity,
// the smallest extreme value and the normal. The exponential is the Weibull with sigma fixed at 1.
functions {
  #include functions/priors.stan
  #include functions/cautious.stan
  #include functions/guide.stan
  #include functions/life.stan
}
data {
  int<lower=1, upper=3> family;
  int<lower=0, upper=1> log_time;

  // y(time), and the units in each row. With no rows, this samples the prior.
  int<lower=0> N_exact;
  vector[N_exact] y_exact, w_exact;
  int<lower=0> N_right;
  vector[N_right] y_right, w_right;
  int<lower=0> N_left;
  vector[N_left] y_left, w_left;
  int<lower=0> N_interval;
  vector[N_interval] y_lower, y_upper, w_interval;

  real<lower=0, upper=1> p;
  vector[6] t_p_prior, sigma_prior;
  // Typical ages, for the default prior on t_p; none if it has a prior of the user's own.
  int<lower=0> N_typical_ages;
  vector[N_typical_ages] typical_y, typical_share;

  // Sampling coordinates, which change the speed and not the answer.
  real<lower=0> sigma_mode, log_sigma_sd;
  vector[3] t_p_guide;
  real t_p_slide, t_p_reach;
}
transformed data {
  real z_p = standard_quantile(p, family);
}
parameters {
  vector[2] z;
}
transformed parameters {
  real log_sigma, y_p, log_prior;
  {
    vector[2] scatter = place_log(z[1], log(sigma_mode), log_sigma_sd, sigma_prior);
    real sigma = exp(scatter[1]);
    real ratio = sigma / sigma_mode;
    vector[2] life;
    if (N_typical_ages > 0) {
      life = place_cautious(z[2], t_p_guide[1] + t_p_slide * (1 - 1 / ratio), t_p_guide[2], sigma,
                            typical_y, typical_share, family, t_p_prior);
      y_p = life[1] + sigma * z_p;
    } else {
      life = place_life(z[2], t_p_guide, t_p_reach, ratio, t_p_slide * (ratio - 1), log_time,
                        t_p_prior);
      y_p = life[1];
    }
    log_sigma = scatter[1];
    log_prior = scatter[2] + life[2];
  }
}
model {
  real sigma = exp(log_sigma);
  target += log_prior;
  target += life_log_likelihood(y_p - sigma * z_p, sigma, family, y_exact, w_exact,
                                y_right, w_right, y_left, w_left, y_lower, y_upper, w_interval);
}
