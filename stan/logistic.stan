// Logistic or probit regression of failure on age (Abes, Hamada & Hills 2017, equations 1 to 4):
//
//   failed ~ Binomial(tested, F(beta0 + beta1 * age))
//
// where F is the standard logistic or normal distribution function.
functions {
  #include functions/priors.stan
  #include functions/cautious.stan
  #include functions/life.stan
  #include functions/wall.stan
}
data {
  int<lower=2, upper=3> family;  // 2 probit, 3 logit
  // Ages, and the units that passed or failed at each. With no rows, this samples the prior.
  int<lower=0> N_passed;
  vector[N_passed] age_passed, passed;
  int<lower=0> N_failed;
  vector[N_failed] age_failed, failed;

  vector[6] beta0_prior, beta1_prior;
  // Typical ages, for the default prior on beta0; none if it has a prior of the user's own.
  int<lower=0> N_typical_ages;
  vector[N_typical_ages] typical_y, typical_share;

  // Sampling coordinates, which change the speed and not the answer.
  int<lower=0, upper=1> on_log_scale;  // whether beta1 is sampled by its log
  real beta1_centre, beta1_scale;      // on that scale
  real beta0_centre, beta0_scale;      // beta0 given beta1 is near beta0_centre - pivot * beta1
  real pivot;
  real wall, wall_age, wall_width;     // the passes rule out beta0 + beta1 * wall_age > wall
}
parameters {
  vector[2] z;
}
transformed parameters {
  real beta0, beta1, log_prior;
  {
    vector[2] slope = on_log_scale ? place_log(z[2], beta1_centre, beta1_scale, beta1_prior)
                                   : place_real(z[2], beta1_centre, beta1_scale, beta1_prior);
    beta1 = on_log_scale ? exp(slope[1]) : slope[1];
    real centre = beta0_centre - pivot * beta1;
    if (N_typical_ages > 0) {
      // Here the first coordinate is z_e, the line's height at the units' effective age.
      real z_e = centre + beta0_scale * z[1];
      beta0 = z_e - effective_z(beta1 * typical_y, typical_share, beta0_prior);
      log_prior = slope[2] + cautious_kernel(z_e, family, beta0_prior);
    } else {
      vector[2] slowed = slow_past_wall(z[1], (wall - beta1 * wall_age - centre) / beta0_scale,
                                        wall_ratio(beta0_scale, wall_width));
      vector[2] intercept = place_real(slowed[1], centre, beta0_scale, beta0_prior);
      beta0 = intercept[1];
      log_prior = slope[2] + slowed[2] + intercept[2];
    }
  }
}
model {
  target += log_prior;
  if (N_passed > 0) {
    target += dot_product(passed, log_survival(beta0 + beta1 * age_passed, family));
  }
  if (N_failed > 0) {
    target += dot_product(failed, log_failed(beta0 + beta1 * age_failed, family));
  }
}
