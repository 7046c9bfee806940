// Priors as data, so that a new prior never recompiles a model.
//
// A prior is the vector [family, a, b, c, lower, upper]: a density on the parameter itself,
// kept between lower and upper (which may be infinite).
//
//   0  fixed at a       3  normal(a, b)              6  beta(a, b)
//   1  flat, uniform    4  log x ~ normal(a, b)      7  gamma(a, b)
//   2  log-uniform      5  logit x ~ normal(a, b)    8  Student t(a, b, c)
//   9  the default of functions/cautious.stan
//
// The densities leave out constants, and the limits: a model's coordinates, or the bounds in its
// parameters block, keep each parameter between those.

real prior_lpdf(real x, data vector prior) {
  real kernel = 0;
  if (prior[1] == 2) {
    kernel = -log(x);
  } else if (prior[1] == 3) {
    kernel = -0.5 * square((x - prior[2]) / prior[3]);
  } else if (prior[1] == 4) {
    kernel = -0.5 * square((log(x) - prior[2]) / prior[3]) - log(x);
  } else if (prior[1] == 5) {
    kernel = -0.5 * square((logit(x) - prior[2]) / prior[3]) - log(x) - log1m(x);
  } else if (prior[1] == 6) {
    kernel = (prior[2] - 1) * log(x) + (prior[3] - 1) * log1m(x);
  } else if (prior[1] == 7) {
    kernel = (prior[2] - 1) * log(x) - prior[3] * x;
  } else if (prior[1] == 8) {
    kernel = -0.5 * (prior[2] + 1) * log1p(square((x - prior[3]) / prior[4]) / prior[2]);
  }
  return kernel;
}

// The same prior, as a density of log x. Families that reach past the range of exp are written
// for log x directly.
real prior_on_log_lpdf(real log_x, data vector prior) {
  real kernel = 0;
  if (prior[1] == 4) {
    kernel = -0.5 * square((log_x - prior[2]) / prior[3]);
  } else if (prior[1] == 6) {
    kernel = prior[2] * log_x + (prior[3] - 1) * log1m_exp(log_x);
  } else if (prior[1] == 7) {
    kernel = prior[2] * log_x - prior[3] * exp(log_x);
  } else if (prior[1] != 0 && prior[1] != 2) {
    kernel = prior_lpdf(exp(log_x) | prior) + log_x;
  }
  return kernel;
}

// The same prior, as a density of the log odds of x.
real prior_on_logit_lpdf(real logit_x, data vector prior) {
  real kernel = 0;
  if (prior[1] == 5) {
    kernel = -0.5 * square((logit_x - prior[2]) / prior[3]);
  } else if (prior[1] == 6) {
    kernel = prior[2] * log_inv_logit(logit_x) + prior[3] * log1m_inv_logit(logit_x);
  } else if (prior[1] != 0) {
    kernel = prior_lpdf(inv_logit(logit_x) | prior)
             + log_inv_logit(logit_x) + log1m_inv_logit(logit_x);
  }
  return kernel;
}

// Bounds for a parameters block. Stan needs the two to differ, so a fixed value gets a hairline.
real lowest(data vector prior) {
  return prior[1] == 0 ? prior[2] - 1e-12 * abs(prior[2]) - 1e-100 : prior[5];
}

real highest(data vector prior) {
  return prior[1] == 0 ? prior[2] + 1e-12 * abs(prior[2]) + 1e-100 : prior[6];
}

// The same, for a vector with a prior for each element.
vector lowest_each(data array[] vector prior) {
  vector[size(prior)] ends;
  for (k in 1 : size(prior)) ends[k] = lowest(prior[k]);
  return ends;
}

vector highest_each(data array[] vector prior) {
  vector[size(prior)] ends;
  for (k in 1 : size(prior)) ends[k] = highest(prior[k]);
  return ends;
}
