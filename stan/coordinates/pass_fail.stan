// Coordinates for pass/fail tests. Many passes and few failures leave a posterior that is its wide
// prior on one side, and a wall on the other. The default prior is sampled by z_e, which the data
// hold in place; any other prior has no use for it.

// [beta0, beta1, z_e, log Jacobian]. The rows of tuning are:
//
//   centre and scale of beta1, or of its log if its prior keeps it above 0
//   centre and scale of beta0 + pivot * beta1, and pivot
//   the wall that beta0 + beta1 * age cannot pass, its width, and that age
vector logistic_coordinates(vector z, data matrix tuning, data vector beta0_prior,
                            data vector beta1_prior, data vector typical_y,
                            data vector typical_share) {
  int is_log = beta1_prior[5] >= 0 && beta1_prior[1] != 0;
  vector[2] slope = is_log ? place_log(z[2], tuning[1, 1], tuning[1, 2], beta1_prior)
                           : place_real(z[2], tuning[1, 1], tuning[1, 2], beta1_prior);
  real beta1 = is_log ? exp(slope[1]) : slope[1];
  real log_jacobian = is_log ? slope[2] + slope[1] : slope[2];
  real centre = tuning[2, 1] - tuning[2, 3] * beta1;
  vector[4] result;
  if (is_cautious(beta0_prior)) {
    real z_e = centre + tuning[2, 2] * z[1];
    result = [z_e - effective_z(beta1 * typical_y, typical_share, beta0_prior), beta1, z_e,
              log_jacobian]';
  } else {
    vector[2] bent = bend_at(z[1], (tuning[3, 1] - beta1 * tuning[3, 3] - centre) / tuning[2, 2],
                             wall_factor(tuning[2, 2], tuning[3, 2]));
    vector[2] level = place_real(bent[1], centre, tuning[2, 2], beta0_prior);
    result = [level[1], beta1, 0, log_jacobian + bent[2] + level[2]]';
  }
  return result;
}

// [logit pi0, log shape, log scale, z_e, log Jacobian]. tuning has a row for each of log shape,
// log scale or z_e, and logit pi0: its centre, scale and slide with the shape, then its wall and
// that wall's width. The scale's wall is a limit on the mean of (t / scale)^shape over the typical
// ages. Both walls lie below their parameters, so those coordinates run downwards.
vector zero_inflated_coordinates(vector z, data matrix tuning, data vector pi0_prior,
                                 data vector shape_prior, data vector scale_prior,
                                 data vector typical_y, data vector typical_share) {
  vector[2] shape = place_log(z[1], tuning[1, 1], tuning[1, 2], shape_prior);
  real sigma = exp(-shape[1]);
  vector[2] scale;
  real z_e = 0;
  if (is_cautious(scale_prior)) {
    z_e = tuning[2, 1] + tuning[2, 3] * expm1(shape[1] - tuning[1, 1]) + tuning[2, 2] * z[2];
    scale = [location_given(z_e, sigma, typical_y, typical_share, scale_prior), 0]';
  } else {
    real centre = tuning[2, 1] + tuning[2, 3] * (sigma - exp(-tuning[1, 1]));
    real wall = sigma * (log_sum_exp(typical_y / sigma + log(typical_share)) - tuning[2, 4]);
    vector[2] wear = bend_at(z[2], (centre - wall) / tuning[2, 2],
                             wall_factor(tuning[2, 2], tuning[2, 5] * sigma));
    scale = place_log(-wear[1], centre, tuning[2, 2], scale_prior) + [0, wear[2]]';
  }
  vector[2] defects = bend_at(z[3], (tuning[3, 1] - tuning[3, 4]) / tuning[3, 2],
                              wall_factor(tuning[3, 2], tuning[3, 5]));
  vector[2] pi0 = place_logit(-defects[1], tuning[3, 1], tuning[3, 2], pi0_prior);
  return [pi0[1], shape[1], scale[1], z_e, shape[2] + scale[2] + defects[2] + pi0[2]]';
}
