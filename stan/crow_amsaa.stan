// Reliability growth by the Crow-AMSAA model (Crow 1974; MIL-HDBK-189).
//
// Failures are a Poisson process. In a test of length T, the number expected by t is
//
//   M(t) = theta * (t / T) ^ beta                from the change of slope C on (C = 0: none)
//   M(t) = M(C) * (t / C) ^ beta_before          before it
//
// The record is a set of watched periods (a, b]; gaps lie between them. Each period holds
//
//   failure times       which enter only through their number and the sum of their logs,
//   or a count          ~ Poisson(M(b) - M(a)),
//   or one-shot trials  with failures ~ Binomial(trials, (M(b) - M(a)) / trials).
//
// Logs are carried, since theta can round to 0 under a vague prior. pyrelstan replaces more than
// 150 periods of failure times by a few weighted ones that give the same sum to about 1e-10.
functions {
  #include functions/priors.stan
  #include coordinates/common.stan
  #include coordinates/growth.stan
}
data {
  int<lower=1, upper=2> K;  // slopes: beta, then beta_before if there is a change
  real<lower=0> end_time, change_at;

  // The periods. log(M(t) / theta) is linear in the slopes, and these are its coefficients.
  int<lower=1> P;
  matrix[P, K] log_end;                   // for log(M(b) / theta)
  matrix[P, K] log_span;                  // for log(M(b) / M(a)); any positive numbers where a = 0
  vector<lower=0, upper=1>[P] from_zero;  // 1 where a = 0
  vector[P] systems;                      // how many systems were watched
  vector<lower=0>[P] failures;            // grouped failures only
  int<lower=0, upper=1> one_shot;         // binomial rather than Poisson counts
  vector<lower=0>[one_shot * P] trials;

  // The failure times.
  vector<lower=0>[K] n_timed;  // how many fall under each slope
  vector[K] sum_log_times;     // the coefficients of log(M(t) / theta), summed over them

  array[K] vector[6] slope_prior;
  vector[6] theta_prior;
  // By default the prior is flat in the failures expected while watching, and theta_prior is flat.
  int<lower=0, upper=1> cautious;
  int<lower=0, upper=1> prior_only;
  matrix[K + 1, 3] tuning;
}
transformed data {
  real n = sum(failures) + sum(n_timed);
}
parameters {
  vector[K + 1] z;  // see coordinates/growth.stan
}
transformed parameters {
  vector[K] log_slope;
  real log_theta, log_jacobian, log_watched = 0, log_likelihood = 0;
  {
    vector[K + 1] slopes = slope_coordinates(z, tuning, slope_prior);
    log_slope = slopes[1 : K];
    vector[K] slope = exp(log_slope);
    // log((M(b) - M(a)) / theta)
    vector[P] log_share = log_end * slope
                          + log(from_zero - (1 - from_zero) .* expm1(-(log_span * slope)));
    vector[2] theta;
    if (one_shot) {
      // No chance of failure can pass 1, even in the prior: that caps theta, or rejects the draw.
      vector[P] log_risk = log_share - log(trials);
      theta = capped_theta_coordinates(z[K + 1], tuning[K + 1], -max(log_risk), theta_prior);
      vector[P] log_chance = theta[1] + log_risk - 1e-12;  // the margin prevents 0 * log(0)
      log_likelihood = !prior_only * (dot_product(failures, log_chance)
                                      + dot_product(trials - failures, log1m_exp(log_chance)));
    } else {
      real watched = dot_product(systems, exp(log_share));
      log_watched = log(watched + 1e-300);
      theta = theta_coordinates(z[K + 1], tuning[K + 1], log_watched, theta_prior);
      if (!prior_only) {
        log_likelihood = n * theta[1] - exp(theta[1]) * watched + dot_product(failures, log_share)
                         + dot_product(n_timed, log_slope) + dot_product(sum_log_times, slope);
      }
    }
    log_theta = theta[1];
    log_jacobian = slopes[K + 1] + theta[2];
  }
}
model {
  target += log_jacobian;
  for (k in 1 : K) log_slope[k] ~ prior_on_log(slope_prior[k]);
  log_theta ~ prior_on_log(theta_prior);
  if (cautious) target += log_watched;
  target += log_likelihood;
}
generated quantities {
  real beta = exp(log_slope[1]), beta_before = exp(log_slope[K]), growth_rate = 1 - beta;
  real expected_failures = exp(log_theta);
  real lambda = exp(log_theta - beta * log(end_time));
  real lambda_before = K == 1 ? lambda : exp(log_theta + beta * log(change_at / end_time)
                                             - beta_before * log(change_at));
}
