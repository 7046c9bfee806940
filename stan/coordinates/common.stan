// Sampling coordinates. They change the speed of sampling and never the answer, so a reader who
// wants to know what a model assumes can skip every file in this folder.
//
// A model samples plain numbers z, and one function turns them into its parameters, with the log
// Jacobian last. That function is steered by the input `tuning`, which pyrelstan sets from a rough
// fit. Sampling the parameters themselves diverges when failures are few.
//
// Each place_ function gives [value, log Jacobian] for one parameter, within its prior's limits.
// `centre` and `scale` say roughly where the posterior lies, and may depend on other parameters.

// Unlike Stan's own bounds, this bends only within a few `scale` of lo or hi, so that a far end
// does not spoil well-chosen coordinates. A fixed value leaves z idle, as a standard normal.
vector place_between(real z, real centre, real scale, data real lo, data real hi) {
  real y = centre + scale * z;
  real x = y;
  real log_jacobian = log(scale);
  if (lo == hi) {
    x = lo;
    log_jacobian = -0.5 * square(z);
  } else {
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
  }
  return [x, log_jacobian]';
}

vector place_real(real z, real centre, real scale, data vector prior) {
  return place_between(z, centre, scale, prior[5], prior[6]);
}

vector place_log(real z, real centre, real scale, data vector prior) {
  return place_between(z, centre, scale, log(prior[5]), log(prior[6]));
}

vector place_logit(real z, real centre, real scale, data vector prior) {
  return place_between(z, centre, scale, logit(prior[5]), logit(prior[6]));
}

// A parameter that is linear in the mean, about its conditional posterior. The data alone would
// give it `estimate` and `precision`; `pull` is its prior's rough [mean, precision].
vector place_linear(real z, real estimate, real precision, data row_vector pull,
                    data vector prior) {
  real total = precision + pull[2];
  return place_real(z, (precision * estimate + pull[1] * pull[2]) / total, inv_sqrt(total), prior);
}

// [z with its steps multiplied by `factor` above `knee`, log Jacobian]. This suits a posterior
// that is a wide prior on one side and a steep wall on the other, as when few units fail.
vector bend_at(real z, real knee, real factor) {
  return [z + (factor - 1) * log1p_exp(z - knee), log1p((factor - 1) * inv_logit(z - knee))]';
}

// The factor that brings steps of `scale` down to about a wall's width.
real wall_factor(real scale, real width) {
  return inv_sqrt(1 + square(scale / width));
}
