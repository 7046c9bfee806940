// The default prior on where a life distribution lies. It has no centre and no unit.
//
// Let z_e be the units' ages on the standard scale, averaged by their hazard. The prior is flat in
// the location, times the likelihood of `failures` more failures at z_e (one, at most) and of
// `survivors` more survivors there (mostly none):
//
//   (hazard(z_e) / sigma) ^ failures * survival(z_e) ^ survivors
//
// With no failure in the data, that makes the bound on the fraction failed the binomial one, and
// with a known Weibull shape the Weibayes one. With no censoring, `failures` is 0 and it is the
// usual reference prior.
//
// Its prior vector is [9, failures, survivors, sharpness, -inf, inf]; family is as in life.stan.

int is_cautious(data vector prior) {
  return prior[1] == 9;
}

// z_e, from a few typical ages and their shares of the units. A late entry has a negative share.
// `sharpness` is the slope of the log cumulative hazard in z, which for the Weibull is 1.
real effective_z(vector z, data vector share, data vector prior) {
  real top = log_sum_exp(z);  // serves as max(z), which stanli 0.24 can write out as NaN
  return top + log(dot_product(share, exp(prior[4] * (z - top)))) / prior[4];
}

// The location mu at which the typical (log) ages y have the effective value z_e.
real location_given(real z_e, real sigma, vector y, data vector share, data vector prior) {
  return sigma * (effective_z(y / sigma, share, prior) - z_e);
}

// The prior as a density of z_e, which is sigma times that of the location.
real cautious_lpdf(real z_e, real log_sigma, int family, data vector prior) {
  real log_hazard, log_surviving;
  if (family == 1) {
    log_hazard = z_e;
    log_surviving = -exp(z_e);
  } else if (family == 2) {
    // Far out, the hazard grows in proportion to z_e, and the difference would lose its digits.
    real near = fmin(z_e, 6);
    log_hazard = -0.5 * square(near) - std_normal_lcdf(-near) + log(fmax(z_e, 6) / 6);
    log_surviving = std_normal_lcdf(-z_e);
  } else {
    log_hazard = log_inv_logit(z_e);
    log_surviving = log1m_inv_logit(z_e);
  }
  return prior[2] * log_hazard + prior[3] * log_surviving + (1 - prior[2]) * log_sigma;
}
