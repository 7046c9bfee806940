// Reliability growth by the Crow-AMSAA model (Crow 1974; MIL-HDBK-189).
//
// Failures are a Poisson process. With time t as a fraction of the whole test, the number
// expected by t is
//
//   M(t) = theta * t ^ beta                      from the change of slope C on (C = 0: none)
//   M(t) = M(C) * (t / C) ^ beta_before          before it
//
// The record is a set of watched periods (a, b]; gaps lie between them. Each period holds
//
//   failure times       which enter only through their number and the sum of their logs,
//   or a count          ~ Poisson(M(b) - M(a)),
//   or one-shot trials  with failures ~ Binomial(trials, (M(b) - M(a)) / trials).
functions {
  #include functions/priors.stan

  // Like place_log, but also kept under `cap`, which may depend on other parameters.
  vector place_capped_log(real z, real centre, real scale, real cap, data vector prior) {
    real top = is_inf(prior[6]) ? cap : fmin(cap, log(prior[6]));
    vector[2] placed;
    if (prior[5] == 0) {
      vector[2] bent = bend_into(z, centre - top, scale, negative_infinity(), 0);
      placed = [top + bent[1], bent[2]]';
    } else {
      real width = top - log(prior[5]);
      vector[2] bent = bend_into(z, (centre - log(prior[5])) / width, scale / width, 0, 1);
      placed = [log(prior[5]) + width * bent[1], bent[2] + log(width)]';
    }
    return [placed[1], placed[2] + prior_kernel(exp(placed[1]), prior) + placed[1]]';
  }
}
data {
  int<lower=1, upper=2> K;  // slopes: beta, then beta_before if there is a change

  // The periods. log(M(t) / theta) is linear in the slopes, and these are its coefficients.
  int<lower=1> P;
  matrix[P, K] log_end;  // for log(M(b) / theta)
  matrix[P, K] log_span;  // for log(M(b) / M(a)); any positive numbers where a = 0
  vector<lower=0, upper=1>[P] from_zero;  // 1 where a = 0
  vector[P] systems;  // how many systems were watched
  vector<lower=0>[P] failures;  // grouped failures only
  int<lower=0, upper=1> one_shot;  // binomial rather than Poisson counts
  vector<lower=0>[one_shot * P] trials;

  // The failure times.
  vector<lower=0>[K] n_timed;  // how many fall under each slope
  vector[K] sum_log_times;  // the coefficients of log(M(t) / theta), summed over them

  vector[6] beta_prior, beta_before_prior, theta_prior;
  // By default the prior is flat in the failures expected while watching, and theta_prior is flat.
  int<lower=0, upper=1> cautious;
  int<lower=0, upper=1> prior_only;

  // Sampling coordinates, which change the speed and not the answer. Data fix the product of theta
  // and the share of M(1) that was watched, so theta is centred against that share.
  vector[K] log_beta_mode;
  vector<lower=0>[K] log_beta_sd;
  real log_theta_centre;
  real<lower=0> log_theta_sd, theta_slide;
}
transformed data {
  real n = sum(failures) + sum(n_timed);
  vector[one_shot * P] log_trials = log(trials);
}
parameters {
  vector[K + 1] z;
}
transformed parameters {
  vector[K] log_beta;
  real log_theta, log_prior, log_likelihood;
  {
    vector[2] slope = place_log(z[1], log_beta_mode[1], log_beta_sd[1], beta_prior);
    log_beta[1] = slope[1];
    log_prior = slope[2];
    if (K == 2) {
      vector[2] before = place_log(z[K], log_beta_mode[K], log_beta_sd[K], beta_before_prior);
      log_beta[K] = before[1];
      log_prior += before[2];
    }
    vector[K] beta = exp(log_beta);
    // log((M(b) - M(a)) / theta)
    vector[P] log_share = log_end * beta
                          + log(from_zero - (1 - from_zero) .* expm1(-(log_span * beta)));
    vector[2] theta;
    if (one_shot) {
      // No chance of failure can pass 1, which caps theta.
      vector[P] log_risk = log_share - log_trials;
      if (theta_prior[1] == 0) {
        theta = place_log(z[K + 1], 0, 1, theta_prior);
      } else {
        theta = place_capped_log(z[K + 1], log_theta_centre, log_theta_sd, -max(log_risk),
                                 theta_prior);
      }
      // Without the margin, rounding at the cap would give 0 * log(0).
      vector[P] log_chance = theta[1] + log_risk - 1e-12;
      log_likelihood = dot_product(failures, log_chance)
                       + dot_product(trials - failures, log1m_exp(log_chance));
    } else {
      real watched = dot_product(systems, exp(log_share));
      theta = place_log(z[K + 1], log_theta_centre - theta_slide * log(watched + 1e-300),
                        log_theta_sd, theta_prior);
      log_prior += cautious * log(watched + 1e-300);
      log_likelihood = n * theta[1] - exp(theta[1]) * watched + dot_product(failures, log_share)
                       + dot_product(n_timed, log_beta) + dot_product(sum_log_times, beta);
    }
    log_theta = theta[1];
    log_prior += theta[2];
  }
}
model {
  // Multiplied, not skipped, so that impossible one-shot chances stay impossible in the prior.
  target += log_prior + (1 - prior_only) * log_likelihood;
}
