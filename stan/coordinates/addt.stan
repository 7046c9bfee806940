// Coordinates for destructive degradation. The rows of tuning are:
//
//   1        centre and scale of log sigma
//   2, 3     the pull of the priors on gamma0 and gamma1
//   4        the number of readings, and their mean
//   K rows   centre and scale of each coefficient
//   then     each cell's share of the readings, and that share of its mean less the overall mean

// [log sigma, log Jacobian, coefficients...]
vector stress_coordinates(vector z, data matrix tuning, data vector sigma_prior,
                          data array[] vector coefficient_prior) {
  int K = size(coefficient_prior);
  vector[K + 2] result;
  result[1 : 2] = place_log(z[1], tuning[1, 1], tuning[1, 2], sigma_prior);
  for (k in 1 : K) {
    vector[2] placed = place_real(z[3 + k], tuning[4 + k, 1], tuning[4 + k, 2],
                                  coefficient_prior[k]);
    result[2 + k] = placed[1];
    result[2] += placed[2];
  }
  return result;
}

// [level and slope at the centre, log Jacobian]. Given the coefficients this is a straight-line
// regression on `exposure`, which least squares centres. The priors are on the level at the
// exposure `at`, and on `rate` times the slope.
vector line_coordinates(vector z, data matrix tuning, vector exposure, real precision, real at,
                        real rate, data vector gamma0_prior, data vector gamma1_prior) {
  int first = rows(tuning) - rows(exposure) + 1;
  real information = tuning[4, 1] * precision;
  real mean_exposure = dot_product(tuning[first : , 1], exposure);
  real spread = dot_product(tuning[first : , 1], square(exposure - mean_exposure));
  vector[2] stated = place_linear(z[2], rate * dot_product(tuning[first : , 2], exposure) / spread,
                                  information * spread / square(rate), tuning[3], gamma1_prior);
  real slope = stated[1] / rate;
  vector[2] level = place_linear(z[3], tuning[4, 2] + slope * (at - mean_exposure), information,
                                 tuning[2], gamma0_prior);
  return [level[1] - slope * at, slope, stated[2] + level[2]]';
}
