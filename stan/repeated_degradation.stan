// Repeated measures of degradation (Li & Meeker 2014, section 6.3). With the response y and the
// time since the origin tau on their transformed scales, unit i's readings are
//
//   y ~ normal(a[i] + b[i] * tau, sigma_e),   b[i] ~ normal(mu_b + x[i] * coefficient, sigma_b)
//
// where a[i] is a known start, or is normal(mu_a, sigma_a) with correlation rho to b[i].
// a and b are integrated out of the exact readings, which then enter only through each unit's
// least-squares line. A unit with censored readings has its a and b sampled as well; pyrelstan
// draws the other units' afterwards, from their normal conditionals.
functions {
  #include functions/priors.stan
  #include functions/readings.stan
  #include coordinates/common.stan
  #include coordinates/repeated.stan
}
data {
  int<lower=0> K;
  int<lower=0, upper=1> random_start;
  real start;  // if it is known

  // Units with the same stresses and times form a group. With a known start a line passes through
  // it, and `spread` is the sum of tau squared; otherwise `spread` is the sum of squares about
  // `tau_mean`. `scatter` holds the group's sums of squares and products of (slope, y_mean).
  int<lower=1> G;
  matrix[G, K] x;
  vector[G] units, readings, tau_mean, spread, slope, y_mean;
  array[3] vector[G] scatter;
  real residual_df, residual_squares;

  // Units with censored readings: their exact readings, rotated into two; the censored reading
  // that says most; and the other censored readings.
  int<lower=0> N_units_censored;
  matrix[N_units_censored, K] x_censored;
  array[2] vector[N_units_censored] exact_u, exact_v, exact_value;
  vector[N_units_censored] first_tau, first_limit, first_side;
  int<lower=0> N_other;
  array[N_other] int<lower=1, upper=N_units_censored> other_unit;
  vector[N_other] other_tau, other_limit, other_side;

  vector[6] mu_b_prior, sigma_b_prior, sigma_e_prior, mu_a_prior, sigma_a_prior, rho_prior;
  array[K] vector[6] coefficient_prior;
  int<lower=0, upper=1> prior_only;
  matrix[7 + K, 5] tuning;
}
transformed data {
  int C = prior_only ? 0 : N_units_censored;
}
parameters {
  vector[3 + K + 3 * random_start] z;  // see coordinates/repeated.stan
  vector[C] z_first, z_b;
  vector[C * random_start] z_a;
}
transformed parameters {
  vector[7 + K] placed = repeated_coordinates(z, tuning, sigma_e_prior, sigma_b_prior, mu_b_prior,
                                              sigma_a_prior, rho_prior, mu_a_prior,
                                              coefficient_prior);
  real log_sigma_e = placed[1], log_sigma_b = placed[2], mu_b = placed[3], log_sigma_a = placed[4];
  real sigma_e = exp(log_sigma_e), sigma_b = exp(log_sigma_b);
  real sigma_a = random_start ? exp(log_sigma_a) : 0, rho = random_start ? placed[5] : 0;
  real mu_a = random_start ? placed[6] : start;
  vector[K] coefficient;
  vector[C] censored_a, censored_b;
  real log_jacobian = placed[7], log_likelihood = 0;
  if (K > 0) coefficient = placed[8 : 7 + K];
  if (!prior_only) {
    vector[G] miss = slope - mu_b;
    if (K > 0) miss -= x * coefficient;
    log_likelihood = lines_log_likelihood(miss, sigma_b, sigma_e, random_start, mu_a, sigma_a, rho,
                                          units, readings, tau_mean, spread, slope, y_mean,
                                          scatter, residual_df, residual_squares);
  }
  if (C > 0) {
    // Each such unit's line, given its exact readings; see `observe` for the columns.
    matrix[C, 5] line;
    line[ : , 1] = rep_vector(mu_b, C);
    if (K > 0) line[ : , 1] += x_censored * coefficient;
    line[ : , 2] = rep_vector(square(sigma_b), C);
    line[ : , 3] = mu_a - rho * sigma_a / sigma_b * line[ : , 1];
    line[ : , 4] = rep_vector(rho * sigma_a / sigma_b, C);
    line[ : , 5] = rep_vector(square(sigma_a) * (1 - square(rho)), C);
    for (j in 1 : 2) line = observe(line, exact_u[j], exact_v[j], exact_value[j], square(sigma_e));

    // Filling in the first censored reading spares the sampler a wall as thin as sigma_e. It is
    // normal, and lies `excess` standard deviations beyond its limit.
    vector[C] gain = line[ : , 4] + first_tau;
    vector[C] width = sqrt(square(gain) .* line[ : , 2] + line[ : , 5] + square(sigma_e));
    vector[C] gap = first_side .* (line[ : , 3] + gain .* line[ : , 1] - first_limit) ./ width;
    vector[2 * C] excess = excess_coordinates(z_first, gap);
    log_jacobian += sum(excess[C + 1 : ]);
    log_likelihood -= 0.5 * dot_self(excess[ : C] - gap);
    line = observe(line, rep_vector(1, C), first_tau,
                   first_limit + first_side .* width .* excess[ : C], square(sigma_e));
    censored_b = line[ : , 1] + sqrt(line[ : , 2]) .* z_b;
    censored_a = line[ : , 3] + line[ : , 4] .* censored_b;
    if (random_start) censored_a += sqrt(line[ : , 5]) .* z_a;
  }
}
model {
  target += log_jacobian;
  mu_b ~ prior(mu_b_prior);
  for (k in 1 : K) coefficient[k] ~ prior(coefficient_prior[k]);
  log_sigma_e ~ prior_on_log(sigma_e_prior);
  log_sigma_b ~ prior_on_log(sigma_b_prior);
  if (random_start) {
    mu_a ~ prior(mu_a_prior);
    log_sigma_a ~ prior_on_log(sigma_a_prior);
    rho ~ prior(rho_prior);
  }
  target += log_likelihood;
  if (C > 0) {
    z_b ~ std_normal();
    if (random_start) z_a ~ std_normal();
    if (N_other > 0) {
      vector[N_other] path = censored_a[other_unit] + censored_b[other_unit] .* other_tau;
      target += censored_log_likelihood(path, sigma_e, other_limit, other_side);
    }
  }
}
