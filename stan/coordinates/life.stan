// Coordinates for location-scale lives. Data pin down a quantile inside their own range, to within
// a multiple of sigma. A location outside that range therefore slides and widens as sigma grows,
// unless its prior grips it.
//
// tuning has a row each for log sigma, any stress coefficients, and the location:
//
//   1, 2  the posterior mode, and the sd given the rows above
//   3     the data's share of that precision
//   4     how far the centre slides with log sigma
//   5     the reach: with no failures, steps grow to this beyond the wall that the survivors set
//   6...  how far the centre slides with each coefficient above
//
// Below, `ratio` is sigma over its mode.

// [log sigma, log Jacobian]; the prior is on 1 / sigma if on_beta.
vector place_scatter(real z, data matrix tuning, data int on_beta, data vector prior) {
  vector[2] placed = place_log(z, (1 - 2 * on_beta) * tuning[1, 1], tuning[1, 2], prior);
  return [(1 - 2 * on_beta) * placed[1], placed[2]]';
}

vector place_sliding(real z, data row_vector guide, real ratio, real slide, data int is_log,
                     data vector prior) {
  real grip = guide[3] + (1 - guide[3]) * square(ratio);
  real centre = guide[1] + slide / grip;
  real scale = guide[2] * ratio * inv_sqrt(grip);
  return is_log ? place_log(z, centre, scale, prior) : place_real(z, centre, scale, prior);
}

// [y(t_p), z_e, log Jacobian]. The default prior is sampled by z_e, which the data hold in place
// whatever sigma is; any other prior has no use for it.
vector place_quantile(real z, data row_vector guide, real sigma, real ratio, real slide,
                      data real z_p, data int log_time, vector y, data vector share,
                      data vector prior) {
  vector[3] result;
  if (is_cautious(prior)) {
    real z_e = guide[1] + slide / ratio + guide[2] * z;
    result = [location_given(z_e, sigma, y, share, prior) + sigma * z_p, z_e, 0]';
  } else if (guide[5] == 0) {
    vector[2] placed = place_sliding(z, guide, ratio, slide, log_time, prior);
    result = [placed[1], 0, placed[2]]';
  } else {
    real factor = 1 + guide[5] / (guide[2] * ratio);
    vector[2] bent = bend_at(z, log(factor), factor);
    vector[2] placed = place_sliding(bent[1], guide, ratio, slide, log_time, prior);
    result = [placed[1], 0, placed[2] + bent[2]]';
  }
  return result;
}

// [log sigma, y(t_p), z_e, log Jacobian]
vector life_coordinates(vector z, data matrix tuning, data real z_p, data int log_time,
                        data int on_beta, data vector shape_prior, data vector t_p_prior,
                        data vector typical_y, data vector typical_share) {
  vector[2] scatter = place_scatter(z[1], tuning, on_beta, shape_prior);
  real sigma = exp(scatter[1]);
  real ratio = sigma / exp(tuning[1, 1]);
  vector[3] life = place_quantile(z[2], tuning[2], sigma, ratio, tuning[2, 4] * (ratio - 1), z_p,
                                  log_time, typical_y, typical_share, t_p_prior);
  return [scatter[1], life[1], life[2], scatter[2] + life[3]]';
}

// [log sigma, y(t_p), z_e, log Jacobian, coefficients...]
vector accelerated_coordinates(vector z, data matrix tuning, data real z_p, data int log_time,
                               data int on_beta, data vector shape_prior, data vector t_p_prior,
                               data array[] vector coefficient_prior, data vector typical_y,
                               data vector typical_share, data matrix typical_x) {
  int K = size(coefficient_prior);
  vector[2] scatter = place_scatter(z[1], tuning, on_beta, shape_prior);
  real sigma = exp(scatter[1]);
  real ratio = sigma / exp(tuning[1, 1]);
  real log_jacobian = scatter[2];
  real life_slide = tuning[K + 2, 4] * (ratio - 1);
  vector[K] b;
  for (k in 1 : K) {
    real slide = tuning[k + 1, 4] * (ratio - 1);
    for (j in 1 : (k - 1)) {
      slide += tuning[k + 1, 5 + j] * (b[j] - tuning[j + 1, 1]);
    }
    vector[2] effect = place_sliding(z[k + 1], tuning[k + 1], ratio, slide, 0,
                                     coefficient_prior[k]);
    b[k] = effect[1];
    log_jacobian += effect[2];
    life_slide += tuning[K + 2, 5 + k] * (b[k] - tuning[k + 1, 1]);
  }
  vector[3] life = place_quantile(z[K + 2], tuning[K + 2], sigma, ratio, life_slide, z_p, log_time,
                                  unstressed(typical_y, typical_x, b, log_time), typical_share,
                                  t_p_prior);
  return append_row([scatter[1], life[1], life[2], log_jacobian + life[3]]', b);
}

// [log beta, log odds of the fraction p that fails a test, or else z_e, log Jacobian]. Where the
// data lie away from the end of the test, the second slides in proportion to beta.
vector fraction_coordinates(vector z, data matrix tuning, data vector beta_prior,
                            data vector p_prior) {
  vector[2] shape = place_log(z[1], -tuning[1, 1], tuning[1, 2], beta_prior);
  real centre = tuning[2, 1] - tuning[2, 4] * expm1(shape[1] + tuning[1, 1]);
  vector[2] life = is_cautious(p_prior) ? place_real(z[2], centre, tuning[2, 2], p_prior)
                                        : place_logit(z[2], centre, tuning[2, 2], p_prior);
  return [shape[1], life[1], shape[2] + life[2]]';
}
