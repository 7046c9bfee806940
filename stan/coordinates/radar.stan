// Coordinates for RADAR. tuning has a row for each start, and a last one for the later shocks:
//
//   1, 2    scale and centre of the birth shock
//   3, 4    scale and centre of the first shock
//   5       how far the first shock gives way to the birth shock
//   6...    and to each later shock; in the last row, each later shock's scale
//
// Scales of 1 / a, with centres and trade-offs of 0, will do for scarce data.

// The same values, with no gradient below 0.02. There x^(1/b) is so steep, for b > 1, that one
// leapfrog step would throw the sampler off. NUTS stays exact: it accepts on the density itself.
vector without_gradient_near_zero(vector x) {
  return fmax(x, 0.02) + (ceil(fmin(x, 0.02) * 2 ^ 60) / 2 ^ 60 - 0.02);
}

// A later shock's size, in units of its scale, at a distance x >= 0 past its threshold. It rises
// as x^(1/b), which keeps the density continuous at the threshold, and then as x.
vector relative_size(vector x, data real b) {
  vector[rows(x)] relative = x;
  if (b != 1) {
    vector[rows(x)] shocked = ceil(fmin(x, 1));
    vector[rows(x)] y = b > 1 ? without_gradient_near_zero(x) : x;
    relative = shocked .* exp(log(y + (1 - shocked) + 1e-300) / b + (1 - 1 / b) * log1p(x));
  }
  return relative;
}

// log of (the density that the Beta gives x) / (the one that a logistic v gives it); 0 at x = 0.
vector log_size_correction(vector x, vector e, data real a, data real b) {
  vector[rows(x)] correction = x - a * e;
  if (b != 1) {
    correction += (b - 1) * log(-expm1(-e - 1e-20) ./ (e + 1e-20))
                  + (b - 2) * log1p(x) + log1p(b * x);
  }
  return correction;
}

// Each step has one coordinate v, which means "no shock" below a threshold and gives the shock's
// size above it. This gives those sizes, and then the log weights that turn a standard logistic v
// into the prior: a step is calm with chance exp(log_calm), and else has a Beta(a, b) shock.
vector later_coordinates(vector v, data matrix tuning, vector log_calm, vector log_shock,
                         data real a, data real b) {
  vector[rows(v)] threshold = log_calm - log_shock
                              + (log(b) + lbeta(a, b) - b * log(tuning[rows(tuning), 6 : ]'));
  vector[rows(v)] x = fmax(log1p_exp(v) - log1p_exp(threshold), 0);
  vector[rows(v)] shock = tuning[rows(tuning), 6 : ]' .* relative_size(x, b);
  return append_row(shock,
                    log_calm - log_inv_logit(threshold) + log_size_correction(x, shock, a, b));
}

// Each start's birth shock, if it has one, and then the log Jacobians.
vector birth_coordinates(real z, data matrix tuning) {
  int M = rows(tuning) - 1;
  vector[M] u = tuning[ : M, 2] + z;
  return append_row(tuning[ : M, 1] .* log1p_exp(u), log(tuning[ : M, 1]) + log_inv_logit(u));
}

// Each start's first shock, if it has one, and then the log Jacobians.
vector first_coordinates(real z, data matrix tuning, vector birth, vector later) {
  int M = rows(tuning) - 1;
  vector[M] u = tuning[ : M, 4] + z - tuning[ : M, 5] .* birth - tuning[ : M, 6 : ] * later;
  return append_row(tuning[ : M, 3] .* log1p_exp(fmax(u, -600)),
                    log(tuning[ : M, 3]) + log_inv_logit(u));
}
