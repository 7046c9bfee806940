// The likelihood of censored lives from a location-scale family, in log space throughout.
//
// z is a standardised life, (y - mu) / sigma, where y is log time or time.
// family: 1 smallest extreme value (Weibull on log time), 2 normal, 3 logistic.

// The standard p quantile.
real standard_quantile(data real p, int family) {
  return family == 1 ? log(-log1m(p)) : family == 2 ? inv_Phi(p) : logit(p);
}

// y as it would have been with no stress, where stresses x scale time by exp(x * coefficient).
vector unstressed(data vector y, data matrix x, vector coefficient, int log_time) {
  vector[rows(y)] stretch;
  if (rows(y) > 0) stretch = x * coefficient;
  return log_time ? y - stretch : y .* exp(-stretch);
}

// The log density, less any constant.
vector log_density(vector z, int family) {
  return family == 1 ? z - exp(z) : family == 2 ? -0.5 * square(z) : z - 2 * log1p_exp(z);
}

// log P(Z > z).
vector log_survival(vector z, int family) {
  vector[rows(z)] result;
  if (family == 1) {
    result = -exp(z);
  } else if (family == 2) {
    // erfc underflows near z = 38, so from 30 on the tail's leading term takes over.
    vector[rows(z)] far = fmax(z, 30);
    result = log(0.5 * erfc(fmin(z, 30) / sqrt2()) * 30 ./ far) - 0.5 * (square(far) - 900);
  } else {
    result = -log1p_exp(z);
  }
  return result;
}

// log P(Z <= z).
vector log_failed(vector z, int family) {
  vector[rows(z)] result;
  if (family == 1) {
    // Beyond these limits the answer is z, or 0, to machine precision.
    result = log1m_exp(-exp(fmin(fmax(z, -36), 5))) + fmin(z + 36, 0);
  } else {
    result = log_survival(-z, family);
  }
  return result;
}

// log P(Z <= hi | Z > lo).
vector log_failed_next(vector lo, vector hi, int family) {
  vector[rows(lo)] result;
  if (family == 1) {
    result = log_failed(hi + log1m_exp(lo - hi), family);
  } else if (family == 2) {
    // By symmetry, mirror each interval into the upper tail, where log_survival has its digits.
    vector[rows(lo)] near = log_survival(fmax(lo, -hi), family);
    result = near - log_survival(lo, family)
             + log1m_exp(log_survival(fmax(hi, -lo), family) - near);
  } else {
    result = log1m_exp(lo - hi) - log1p_exp(-hi);
  }
  return result;
}

// The log-likelihood of exact, right-, left- and interval-censored y, with w units in each row.
// An interval's term is conditional on reaching its start, so list that start as right-censored
// too. A unit that entered late is one more right-censored row, with a negative w. Where those
// two are the same age, leave both out.
real life_log_likelihood(real mu, real sigma, int family,
                         vector y_exact, data vector w_exact,
                         vector y_right, data vector w_right,
                         vector y_left, data vector w_left,
                         vector y_lower, vector y_upper, data vector w_interval) {
  real total = 0;
  if (rows(w_exact) > 0) {
    total += dot_product(w_exact, log_density((y_exact - mu) / sigma, family))
             - sum(w_exact) * log(sigma);
  }
  if (rows(w_right) > 0) {
    total += dot_product(w_right, log_survival((y_right - mu) / sigma, family));
  }
  if (rows(w_left) > 0) {
    total += dot_product(w_left, log_failed((y_left - mu) / sigma, family));
  }
  if (rows(w_interval) > 0) {
    total += dot_product(w_interval, log_failed_next((y_lower - mu) / sigma,
                                                     (y_upper - mu) / sigma, family));
  }
  return total;
}
