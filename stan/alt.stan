// An accelerated life test (Li & Meeker 2014, section 6.1). Stresses scale time:
//
//   T(x) = T(0) * exp(x * coefficient),   (y(T(0)) - mu_0) / sigma_0 ~ standard family
//
// x holds the transformed stresses, such as 11605 / kelvin, whose coefficient is an activation
// energy in eV. They are measured from the condition that the priors are for. As in life.stan, y
// is the log or the identity, and mu_0 = y_p - sigma_0 * z_p. pyrelstan takes any part of the
// scaling that has no coefficient, such as Eyring's power of temperature, out of the times first.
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
  int<lower=1> K;

  // y(time), the units in each row, and their stresses; see life_log_likelihood.
  int<lower=0> N_exact, N_right, N_left, N_interval;
  vector[N_exact] y_exact, w_exact;
  vector[N_right] y_right, w_right;
  vector[N_left] y_left, w_left;
  vector[N_interval] y_lower, y_upper, w_interval;
  matrix[N_exact, K] x_exact;
  matrix[N_right, K] x_right;
  matrix[N_left, K] x_left;
  matrix[N_interval, K] x_interval;

  real<lower=0, upper=1> p;
  // The condition at which t_p, mu and sigma are reported. It is 0 but for the default priors on
  // plain time, which hold only near the failures.
  row_vector[K] x_reference;
  real offset_reference;

  vector[6] t_p_prior, shape_prior;
  array[K] vector[6] coefficient_prior;
  int<lower=0, upper=1> on_beta;  // whether shape_prior is on beta = 1 / sigma, or on sigma
  int<lower=0> N_typical;         // ages, for the default prior on t_p
  vector[N_typical] typical_y, typical_share;
  matrix[N_typical, K] typical_x;
  int<lower=0, upper=1> prior_only;
  matrix[K + 2, K + 5] tuning;
}
transformed data {
  real z_p = standard_quantile(p, family);
}
parameters {
  vector[K + 2] z;  // see coordinates/life.stan
}
transformed parameters {
  vector[K + 4] placed = accelerated_coordinates(z, tuning, z_p, log_time, on_beta, shape_prior,
                                                 t_p_prior, coefficient_prior,
                                                 typical_y, typical_share, typical_x);
  real log_sigma_0 = placed[1], y_p = placed[2], z_e = placed[3];
  vector[K] coefficient = placed[5 : K + 4];
  real sigma_0 = exp(log_sigma_0);
  real mu_0 = y_p - sigma_0 * z_p;
  real log_likelihood = 0;
  if (!prior_only) {
    log_likelihood = life_log_likelihood(
        mu_0, sigma_0, family,
        unstressed(y_exact, x_exact, coefficient, log_time), w_exact,
        unstressed(y_right, x_right, coefficient, log_time), w_right,
        unstressed(y_left, x_left, coefficient, log_time), w_left,
        unstressed(y_lower, x_interval, coefficient, log_time),
        unstressed(y_upper, x_interval, coefficient, log_time), w_interval);
    // Scaling time scales the density of an exact failure; on log time it is only a shift.
    if (!log_time && N_exact > 0) log_likelihood -= dot_product(w_exact, x_exact * coefficient);
  }
}
model {
  target += placed[4];  // Jacobian
  (on_beta ? -log_sigma_0 : log_sigma_0) ~ prior_on_log(shape_prior);
  for (k in 1 : K) coefficient[k] ~ prior(coefficient_prior[k]);
  if (is_cautious(t_p_prior)) z_e ~ cautious(log_sigma_0, family, t_p_prior);
  else if (log_time) y_p ~ prior_on_log(t_p_prior);
  else y_p ~ prior(t_p_prior);
  target += log_likelihood;
}
generated quantities {
  real stretch = exp(x_reference * coefficient + offset_reference);
  real t_p = log_time ? exp(y_p) : stretch * y_p;
  real mu = stretch * mu_0, sigma = stretch * sigma_0;
  real beta = 1 / sigma, eta = exp(mu);  // these two mean something for the Weibull only
}
