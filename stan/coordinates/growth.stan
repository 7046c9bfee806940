// Coordinates for the Crow-AMSAA model. tuning has a row for the log of each slope and then of
// theta: its centre, its scale, and for theta how far it slides.

// [log slopes..., log Jacobian]
vector slope_coordinates(vector z, data matrix tuning, data array[] vector prior) {
  int K = size(prior);
  vector[K + 1] result = rep_vector(0, K + 1);
  for (k in 1 : K) {
    vector[2] slope = place_log(z[k], tuning[k, 1], tuning[k, 2], prior[k]);
    result[k] = slope[1];
    result[K + 1] += slope[2];
  }
  return result;
}

// [log theta, log Jacobian]. Data fix the product of theta and the share of it that was watched,
// so theta is centred against that share.
vector theta_coordinates(real z, data row_vector guide, real log_watched, data vector prior) {
  return place_log(z, guide[1] - guide[3] * log_watched, guide[2], prior);
}

// The same for one-shot trials, where log theta is also kept under `cap`.
vector capped_theta_coordinates(real z, data row_vector guide, real cap, data vector prior) {
  real top = is_inf(prior[6]) ? cap : fmin(cap, log(prior[6]));
  vector[2] placed;
  if (prior[1] == 0) {
    placed = place_log(z, 0, 1, prior);
  } else if (prior[5] == 0) {
    placed = place_between(z, guide[1] - top, guide[2], negative_infinity(), 0) + [top, 0]';
  } else {
    real width = top - log(prior[5]);
    vector[2] share = place_between(z, (guide[1] - log(prior[5])) / width, guide[2] / width, 0, 1);
    placed = [log(prior[5]) + width * share[1], share[2] + log(width)]';
  }
  return placed;
}
