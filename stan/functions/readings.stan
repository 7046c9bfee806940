// The likelihood of degradation readings.

// Readings known only to lie above (side = 1) or below (side = -1) their limits.
real censored_log_likelihood(vector mu, real sigma, data vector limit, data vector side) {
  return std_normal_lcdf(side .* (mu - limit) / sigma);
}

// Exact readings of units whose straight paths are integrated out. Like units form a group, which
// enters through its least-squares lines; `miss` is their mean slope less the one expected.
real lines_log_likelihood(vector miss, real sigma_b, real sigma_e, int random_start, real mu_a,
                          real sigma_a, real rho, data vector units, data vector readings,
                          data vector tau_mean, data vector spread, data vector slope,
                          data vector y_mean, data array[] vector scatter, data real residual_df,
                          data real residual_squares) {
  int G = rows(units);
  real noise_var = square(sigma_e);
  // The fitted slopes, each with variance sigma_b^2 + sigma_e^2 / spread.
  vector[G] total = spread * square(sigma_b) + noise_var;
  real deviance = dot_product(units, log(total))
                  + dot_product(spread, (units .* square(miss) + scatter[1]) ./ total)
                  + residual_df * log(noise_var) + residual_squares / noise_var;
  if (random_start) {
    // The mean readings, given the fitted slopes.
    vector[G] shared = rho * sigma_a + tau_mean * sigma_b;
    vector[G] gain = sigma_b * shared .* spread ./ total;
    vector[G] left = square(sigma_a) * (1 - square(rho))
                     + noise_var * (inv(readings) + square(shared) ./ total);
    vector[G] off = y_mean - mu_a - tau_mean .* (slope - miss) - gain .* miss;
    vector[G] squares = units .* square(off) + scatter[3]
                        + gain .* (gain .* scatter[1] - 2 * scatter[2]);
    deviance += dot_product(units, log(left)) + sum(squares ./ left);
  }
  return -0.5 * deviance;
}

// Each row of `line` says that b ~ normal(line[1], variance line[2]) and, given b,
// a ~ normal(line[3] + line[4] * b, variance line[5]). This updates them for having seen
// u * a + v * b + noise = value.
matrix observe(matrix line, data vector u, data vector v, vector value, real noise_var) {
  vector[rows(line)] gain = u .* line[ : , 4] + v;
  vector[rows(line)] noise = square(u) .* line[ : , 5] + noise_var;
  vector[rows(line)] total = square(gain) .* line[ : , 2] + noise;
  vector[rows(line)] rest = value - u .* line[ : , 3];
  vector[rows(line)] share = u .* line[ : , 5] ./ noise;
  matrix[rows(line), 5] updated;
  updated[ : , 1] = line[ : , 1] + line[ : , 2] .* gain .* (rest - gain .* line[ : , 1]) ./ total;
  updated[ : , 2] = line[ : , 2] .* noise ./ total;
  updated[ : , 3] = line[ : , 3] + share .* rest;
  updated[ : , 4] = line[ : , 4] - share .* gain;
  updated[ : , 5] = noise_var * line[ : , 5] ./ noise;
  return updated;
}
