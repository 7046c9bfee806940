// Logistic or probit regression of failure on age (Abes, Hamada & Hills 2017, equations 1 to 4):
//
//   failed ~ Binomial(tested, F(beta0 + beta1 * age))
//
// where F is the standard logistic or normal distribution function.
functions {
  #include functions/priors.stan
  #include functions/cautious.stan
  #include functions/life.stan
  #include coordinates/common.stan
  #include coordinates/pass_fail.stan
}
data {
  int<lower=2, upper=3> family;  // 2 probit, 3 logit
  // Ages, and the units that passed or failed at each.
  int<lower=0> N_passed, N_failed;
  vector[N_passed] age_passed, passed;
  vector[N_failed] age_failed, failed;

  vector[6] beta0_prior, beta1_prior;
  int<lower=0> N_typical;  // ages, for the default prior on beta0
  vector[N_typical] typical_y, typical_share;
  int<lower=0, upper=1> prior_only;
  matrix[3, 3] tuning;
}
parameters {
  vector[2] z;  // see coordinates/pass_fail.stan
}
transformed parameters {
  vector[4] placed = logistic_coordinates(z, tuning, beta0_prior, beta1_prior,
                                          typical_y, typical_share);
  real beta0 = placed[1], beta1 = placed[2], z_e = placed[3];
  real log_likelihood = 0;
  if (!prior_only && N_passed > 0) {
    log_likelihood += dot_product(passed, log_survival(beta0 + beta1 * age_passed, family));
  }
  if (!prior_only && N_failed > 0) {
    log_likelihood += dot_product(failed, log_failed(beta0 + beta1 * age_failed, family));
  }
}
model {
  target += placed[4];  // Jacobian
  beta1 ~ prior(beta1_prior);
  if (is_cautious(beta0_prior)) z_e ~ cautious(0, family, beta0_prior);
  else beta0 ~ prior(beta0_prior);
  target += log_likelihood;
}
