// Accelerated destructive degradation (Escobar et al. 2003; Li & Meeker 2014, section 6.2).
// With the response y and the time tau on their transformed scales,
//
//   y ~ normal(gamma0 + gamma1 * (tau * exp(-s) - mean_tau), sigma),   s = x * coefficient + shift
//
// On a log time scale a slower clock shifts tau, so tau * exp(-s) becomes tau - s. Here x is
// measured from the test's centre, which gives gamma0_centre and gamma1_centre; gamma0 and gamma1
// are those at the reference condition.
functions {
  #include functions/priors.stan
  #include functions/readings.stan
  #include coordinates/common.stan
  #include coordinates/addt.stan
}
data {
  // A cell is one combination of time and stresses.
  int<lower=0> K;
  int<lower=1> N_cells;
  matrix[N_cells, K] x;
  vector[N_cells] tau, shift;
  real mean_tau;
  int<lower=0, upper=1> log_time;
  row_vector[K] x_reference;
  real shift_reference;

  // Exact readings: each cell's count and mean, and the sum of squares about those means.
  vector[N_cells] count, y_mean;
  real<lower=0> within;
  int<lower=0> N_censored;
  array[N_censored] int<lower=1, upper=N_cells> censored_cell;
  vector[N_censored] limit, side;

  vector[6] gamma0_prior, gamma1_prior, sigma_prior;
  array[K] vector[6] coefficient_prior;
  // Whether each of the first two priors is for the centre, and not for the reference.
  int<lower=0, upper=1> gamma0_at_centre, gamma1_at_centre;
  int<lower=0, upper=1> prior_only;
  matrix[4 + K + N_cells, 2] tuning;
}
parameters {
  vector[3 + K] z;  // see coordinates/addt.stan
}
transformed parameters {
  vector[K] coefficient;
  real log_sigma, gamma0_centre, gamma1_centre, gamma0, gamma1, log_jacobian, log_likelihood = 0;
  {
    vector[K + 2] placed = stress_coordinates(z, tuning, sigma_prior, coefficient_prior);
    log_sigma = placed[1];
    real precision = exp(-2 * log_sigma);
    vector[N_cells] exposure = tau - mean_tau;
    real reference_exposure = 0, reference_rate = 1;
    if (K > 0) {
      coefficient = placed[3 : K + 2];
      real s = x_reference * coefficient + shift_reference;
      if (log_time) {
        exposure = tau - mean_tau - shift - x * coefficient;
        reference_exposure = -s;
      } else {
        exposure = tau .* exp(-shift) .* exp(-x * coefficient) - mean_tau;
        reference_exposure = mean_tau * expm1(-s);
        reference_rate = exp(-s);
      }
    }
    vector[3] line = line_coordinates(z, tuning, exposure, precision,
                                      gamma0_at_centre ? 0 : reference_exposure,
                                      gamma1_at_centre ? 1 : reference_rate,
                                      gamma0_prior, gamma1_prior);
    gamma0_centre = line[1];
    gamma1_centre = line[2];
    gamma0 = gamma0_centre + gamma1_centre * reference_exposure;
    gamma1 = gamma1_centre * reference_rate;
    log_jacobian = placed[2] + line[3];

    if (!prior_only) {
      vector[N_cells] mu = gamma0_centre + gamma1_centre * exposure;
      log_likelihood = -sum(count) * log_sigma
                       - 0.5 * precision * (within + dot_product(count, square(y_mean - mu)));
      if (N_censored > 0) {
        log_likelihood += censored_log_likelihood(mu[censored_cell], exp(log_sigma), limit, side);
      }
    }
  }
}
model {
  target += log_jacobian;
  (gamma0_at_centre ? gamma0_centre : gamma0) ~ prior(gamma0_prior);
  (gamma1_at_centre ? gamma1_centre : gamma1) ~ prior(gamma1_prior);
  for (k in 1 : K) coefficient[k] ~ prior(coefficient_prior[k]);
  log_sigma ~ prior_on_log(sigma_prior);
  target += log_likelihood;
}
generated quantities {
  real sigma = exp(log_sigma);
  real beta0 = gamma0_centre - gamma1_centre * mean_tau;  // the mean at time 0, unless log_time
}
