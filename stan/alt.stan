// An accelerated life test (Li & Meeker 2014, section 6.1). Stresses scale time:
//
//   T(x) = T(reference) * exp(x * b),   (y(T(reference)) - mu) / sigma ~ standard family
//
// x holds the transformed stresses less those at the reference condition, such as
// 11605 / kelvin, whose b is an activation energy in eV. mu = y(t_p) - sigma * z_p, with y the log
// or the identity as in life.stan.
functions {
  #include functions/priors.stan
  #include functions/cautious.stan
  #include functions/guide.stan
  #include functions/life.stan

  // y as it would have been at the reference condition.
  vector at_reference(data vector y, data matrix x, vector b, int log_time) {
    vector[rows(y)] moved = y;
    if (rows(y) > 0) {
      moved = log_time ? y - x * b : y .* exp(-(x * b));
    }
    return moved;
  }
}
data {
  int<lower=1, upper=3> family;
  int<lower=0, upper=1> log_time;
  int<lower=1> K;

  // y(time), the units in each row, and their stresses. With no rows, this samples the prior.
  int<lower=0> N_exact;
  vector[N_exact] y_exact, w_exact;
  matrix[N_exact, K] x_exact;
  int<lower=0> N_right;
  vector[N_right] y_right, w_right;
  matrix[N_right, K] x_right;
  int<lower=0> N_left;
  vector[N_left] y_left, w_left;
  matrix[N_left, K] x_left;
  int<lower=0> N_interval;
  vector[N_interval] y_lower, y_upper, w_interval;
  matrix[N_interval, K] x_interval;

  real<lower=0, upper=1> p;
  vector[6] t_p_prior, sigma_prior;
  array[K] vector[6] b_prior;
  // Typical ages, for the default prior on t_p; none if it has a prior of the user's own.
  int<lower=0> N_typical_ages;
  vector[N_typical_ages] typical_y, typical_share;
  matrix[N_typical_ages, K] typical_x;

  // Sampling coordinates, which change the speed and not the answer.
  real<lower=0> sigma_mode, log_sigma_sd;
  vector[3] t_p_guide;
  real t_p_slide, t_p_reach;
  vector[K] t_p_slide_by_b;
  array[K] vector[3] b_guide;
  vector[K] b_slide;
  matrix[K, K] b_slide_by_b;
}
transformed data {
  real z_p = standard_quantile(p, family);
}
parameters {
  vector[K + 2] z;
}
transformed parameters {
  real log_sigma, y_p, log_prior;
  vector[K] b;
  {
    vector[2] scatter = place_log(z[1], log(sigma_mode), log_sigma_sd, sigma_prior);
    real sigma = exp(scatter[1]);
    real ratio = sigma / sigma_mode;
    real life_slide = t_p_slide * (ratio - 1);
    log_sigma = scatter[1];
    log_prior = scatter[2];
    for (k in 1 : K) {
      real slide = b_slide[k] * (ratio - 1);
      for (j in 1 : (k - 1)) {
        slide += b_slide_by_b[k, j] * (b[j] - b_guide[j, 1]);
      }
      vector[2] effect = place_guided(z[k + 1], b_guide[k], ratio, slide, 0, b_prior[k]);
      b[k] = effect[1];
      log_prior += effect[2];
      life_slide += t_p_slide_by_b[k] * (b[k] - b_guide[k, 1]);
    }
    vector[2] life;
    if (N_typical_ages > 0) {
      life = place_cautious(z[K + 2], t_p_guide[1] + life_slide / ratio, t_p_guide[2], sigma,
                            at_reference(typical_y, typical_x, b, log_time), typical_share, family,
                            t_p_prior);
      y_p = life[1] + sigma * z_p;
    } else {
      life = place_life(z[K + 2], t_p_guide, t_p_reach, ratio, life_slide, log_time, t_p_prior);
      y_p = life[1];
    }
    log_prior += life[2];
  }
}
model {
  real sigma = exp(log_sigma);
  target += log_prior;
  target += life_log_likelihood(y_p - sigma * z_p, sigma, family,
                                at_reference(y_exact, x_exact, b, log_time), w_exact,
                                at_reference(y_right, x_right, b, log_time), w_right,
                                at_reference(y_left, x_left, b, log_time), w_left,
                                at_reference(y_lower, x_interval, b, log_time),
                                at_reference(y_upper, x_interval, b, log_time), w_interval);
  // Scaling time scales the density of an exact failure; on log time it is only a shift.
  if (!log_time && N_exact > 0) {
    target += -dot_product(w_exact, x_exact * b);
  }
}
