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
// A model samples plain coordinates z, and place_real, place_log or place_logit turns each into
// the pair [value, log prior density of z]; the model adds the second to its target. `centre` and
// `scale` say roughly where the posterior lies, and may depend on other parameters. They change
// the speed of sampling, never the answer.
//
// Each function returns once, at its end: stanli 0.24 can take the wrong branch after an early
// return when it writes out transformed parameters.

// The prior's log density at x, up to a constant.
real prior_kernel(real x, data vector prior) {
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

// [centre + scale * z bent into (lo, hi), log Jacobian]. Unlike Stan's own bounds it bends only
// within a few `scale` of an end, so that a far end does not spoil well-chosen coordinates.
vector bend_into(real z, real centre, real scale, data real lo, data real hi) {
  real y = centre + scale * z;
  real x = y;
  real log_jacobian = log(scale);
  if (!is_inf(lo)) {
    x = lo + scale * log1p_exp((y - lo) / scale);
    log_jacobian += log_inv_logit((y - lo) / scale);
  }
  if (!is_inf(hi)) {
    x -= scale * log1p_exp((y - hi) / scale);
    log_jacobian += log1m_inv_logit((y - hi) / scale);
  }
  if (!is_inf(lo) && !is_inf(hi)) {
    log_jacobian += log1m_exp((lo - hi) / scale);
  }
  return [x, log_jacobian]';
}

// A parameter that may take any value. A fixed one leaves z idle, as a standard normal.
vector place_real(real z, real centre, real scale, data vector prior) {
  vector[2] placed;
  if (prior[1] == 0) {
    placed = [prior[2], -0.5 * square(z)]';
  } else {
    vector[2] bent = bend_into(z, centre, scale, prior[5], prior[6]);
    placed = [bent[1], bent[2] + prior_kernel(bent[1], prior)]';
  }
  return placed;
}

// The log of a positive parameter; centre and scale are on the log scale.
vector place_log(real z, real centre, real scale, data vector prior) {
  vector[2] placed;
  if (prior[1] == 0) {
    placed = [log(prior[2]), -0.5 * square(z)]';
  } else {
    vector[2] bent = bend_into(z, centre, scale, log(prior[5]), log(prior[6]));
    real log_x = bent[1];
    real kernel = 0;
    // Families that reach past the range of exp are written for log x directly.
    if (prior[1] == 4) {
      kernel = -0.5 * square((log_x - prior[2]) / prior[3]);
    } else if (prior[1] == 6) {
      kernel = prior[2] * log_x + (prior[3] - 1) * log1m_exp(log_x);
    } else if (prior[1] == 7) {
      kernel = prior[2] * log_x - prior[3] * exp(log_x);
    } else if (prior[1] != 2) {
      kernel = prior_kernel(exp(log_x), prior) + log_x;
    }
    placed = [log_x, bent[2] + kernel]';
  }
  return placed;
}

// The log odds of a probability; centre and scale are on that scale.
vector place_logit(real z, real centre, real scale, data vector prior) {
  vector[2] placed;
  if (prior[1] == 0) {
    placed = [logit(prior[2]), -0.5 * square(z)]';
  } else {
    vector[2] bent = bend_into(z, centre, scale, logit(prior[5]), logit(prior[6]));
    real logit_x = bent[1];
    real kernel;
    if (prior[1] == 5) {
      kernel = -0.5 * square((logit_x - prior[2]) / prior[3]);
    } else if (prior[1] == 6) {
      kernel = prior[2] * log_inv_logit(logit_x) + prior[3] * log1m_inv_logit(logit_x);
    } else {
      kernel = prior_kernel(inv_logit(logit_x), prior)
               + log_inv_logit(logit_x) + log1m_inv_logit(logit_x);
    }
    placed = [logit_x, bent[2] + kernel]';
  }
  return placed;
}
