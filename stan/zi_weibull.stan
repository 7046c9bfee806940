// A zero-inflated life distribution (Abes, Hamada & Hills 2017): a unit works at birth with
// chance pi0, and then has a Weibull, lognormal or log-logistic life.
//
//   R(t) = pi0 * P(Z > shape * (log t - log scale)),   for the Weibull pi0 * exp(-(t / scale)^shape)
//
// A pass at age t is a right-censored life, and a failed test is a left-censored one.
functions {
  #include functions/priors.stan
  #include functions/cautious.stan
  #include functions/life.stan
  #include functions/wall.stan
}
data {
  int<lower=1, upper=3> family;  // 1 Weibull, 2 lognormal, 3 log-logistic
  real<lower=0> dead_at_birth;
  // Units known to have worked at birth. Late entrants are left out: for them pi0 cancels.
  real<lower=0> born_working;
  // Log times, and the units in each row. A left-censored unit may have been dead from birth.
  int<lower=0> N_exact;
  vector[N_exact] y_exact, w_exact;
  int<lower=0> N_right;
  vector[N_right] y_right, w_right;
  int<lower=0> N_left;
  vector[N_left] y_left, w_left;
  int<lower=0> N_interval;
  vector[N_interval] y_lower, y_upper, w_interval;

  vector[6] pi0_prior, shape_prior, scale_prior;
  // Typical ages, for the default prior on the scale; none if it has a prior of the user's own.
  int<lower=0> N_typical_ages;
  vector[N_typical_ages] typical_y, typical_share;

  // Sampling coordinates, which change the speed and not the answer.
  real log_shape_centre, log_shape_sd;
  real log_scale_centre, log_scale_sd;
  real log_scale_slide;  // how that centre moves with 1 / shape
  real logit_pi0_centre, logit_pi0_sd;
  // The survivors rule out a mean (t / scale)^shape above exp(wall_z), over a few typical log
  // times, and log odds of pi0 below pi0_wall.
  int<lower=1> N_typical;
  vector[N_typical] y_typical, log_share;
  real wall_z, wall_width, pi0_wall, pi0_wall_width;
}
transformed data {
  vector[0] none;
}
parameters {
  vector[3] z;
}
transformed parameters {
  real log_shape, log_scale, logit_pi0, log_prior;
  {
    vector[2] shape = place_log(z[1], log_shape_centre, log_shape_sd, shape_prior);
    real sigma = exp(-shape[1]);
    vector[2] scale;
    if (N_typical_ages > 0) {
      // Here the scale's coordinate is z_e, which slides in proportion to the shape.
      real centre = log_scale_centre + log_scale_slide * expm1(shape[1] - log_shape_centre);
      scale = place_cautious(z[2], centre, log_scale_sd, sigma, typical_y, typical_share, family,
                             scale_prior);
    } else {
      real centre = log_scale_centre + log_scale_slide * (sigma - exp(-log_shape_centre));
      real wall = sigma * (log_sum_exp(y_typical / sigma + log_share) - wall_z);
      // Both walls lie below their parameters, so their coordinates run downwards.
      vector[2] wear = slow_past_wall(z[2], (centre - wall) / log_scale_sd,
                                      wall_ratio(log_scale_sd, wall_width * sigma));
      scale = place_log(-wear[1], centre, log_scale_sd, scale_prior) + [0, wear[2]]';
    }
    vector[2] defects = slow_past_wall(z[3], (logit_pi0_centre - pi0_wall) / logit_pi0_sd,
                                       wall_ratio(logit_pi0_sd, pi0_wall_width));
    vector[2] pi0 = place_logit(-defects[1], logit_pi0_centre, logit_pi0_sd, pi0_prior);
    log_shape = shape[1];
    log_scale = scale[1];
    logit_pi0 = pi0[1];
    log_prior = shape[2] + scale[2] + defects[2] + pi0[2];
  }
}
model {
  target += log_prior;
  real sigma = exp(-log_shape);
  real log_pi0 = log_inv_logit(logit_pi0);
  target += born_working * log_pi0 + dead_at_birth * log1m_inv_logit(logit_pi0);
  target += life_log_likelihood(log_scale, sigma, family, y_exact, w_exact, y_right, w_right,
                                none, none, y_lower, y_upper, w_interval);
  if (N_left > 0) {
    target += dot_product(w_left,
                          log1m_exp(log_pi0 + log_survival((y_left - log_scale) / sigma, family)));
  }
}
