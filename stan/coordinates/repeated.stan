// Coordinates for repeated measures of degradation. The rows of tuning are:
//
//   1 to 4   centre and scale of log sigma_e, log sigma_b, log sigma_a and rho
//   5        per sigma_e squared: a fitted slope's variance, its covariance with a start, a start's
//   6, 7     for mu_b and mu_a: the estimate, the number of units behind it, and the prior's pull
//   K rows   the same for each coefficient, and then the mean of its x

// [log sigma_e, log sigma_b, mu_b, log sigma_a, rho, mu_a, log Jacobian, coefficients...]. With a
// known start, z has no entries for the three that describe the starts, and they are 0.
vector repeated_coordinates(vector z, data matrix tuning, data vector sigma_e_prior,
                            data vector sigma_b_prior, data vector mu_b_prior,
                            data vector sigma_a_prior, data vector rho_prior,
                            data vector mu_a_prior, data array[] vector coefficient_prior) {
  int K = size(coefficient_prior);
  vector[7 + K] result = rep_vector(0, 7 + K);
  vector[2] error = place_log(z[1], tuning[1, 1], tuning[1, 2], sigma_e_prior);
  vector[2] slopes = place_log(z[2], tuning[2, 1], tuning[2, 2], sigma_b_prior);
  real log_jacobian = error[2] + slopes[2];
  real noise = exp(2 * error[1]);
  real precision = inv(exp(2 * slopes[1]) + noise * tuning[5, 1]);
  real expected = tuning[6, 1];
  for (k in 1 : K) {
    vector[2] effect = place_linear(z[3 + k], tuning[7 + k, 1], tuning[7 + k, 2] * precision,
                                    tuning[7 + k, 3 : 4], coefficient_prior[k]);
    result[7 + k] = effect[1];
    log_jacobian += effect[2];
    expected -= tuning[7 + k, 5] * effect[1];
  }
  vector[2] slope = place_linear(z[3], expected, tuning[6, 2] * precision, tuning[6, 3 : 4],
                                 mu_b_prior);
  result[1 : 3] = [error[1], slopes[1], slope[1]]';
  if (rows(z) > 3 + K) {
    vector[2] starts = place_log(z[4 + K], tuning[3, 1], tuning[3, 2], sigma_a_prior);
    vector[2] link = place_real(z[5 + K], tuning[4, 1], tuning[4, 2], rho_prior);
    real covariance = link[1] * exp(starts[1] + slopes[1]) + noise * tuning[5, 2];
    real unexplained = exp(2 * starts[1]) + noise * tuning[5, 3] - square(covariance) * precision;
    vector[2] start = place_linear(z[6 + K],
                                   tuning[7, 1] + covariance * precision * (slope[1] - expected),
                                   tuning[7, 2] / unexplained, tuning[7, 3 : 4], mu_a_prior);
    result[4 : 6] = [starts[1], link[1], start[1]]';
    log_jacobian += starts[2] + link[2] + start[2];
  }
  result[7] = log_jacobian + slope[2];
  return result;
}

// [excesses..., log Jacobians...], for standard normals with means `gap` that are cut off below 0.
// The map from z follows each density's centre and width.
vector excess_coordinates(vector z, vector gap) {
  vector[rows(z)] narrowing = 1 + log1p_exp(-gap);
  vector[rows(z)] shifted = z + log1p_exp(gap) .* narrowing;
  return append_row(log1p_exp(shifted) ./ narrowing, log_inv_logit(shifted) - log(narrowing));
}
