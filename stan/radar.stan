// RADAR: reliability that starts to decline at a random age (Vander Wiel, Wilson, Graves & Reese
// 2011, as stated by Abes, Hamada & Hills 2017). With steps of h years and e = -log r,
//
//   failed[t] ~ Binomial(tested[t], 1 - R_t),   -log R_t = e_0 + h sum_{1 <= s <= t} (t - s + 1) e_s
//   r_0 = 1 with probability p0,                        else Beta(birth_a, birth_b)
//   r_s = 1 with probability inv_logit(c + d s h)^h,    else Beta(a, b)
//   (c, d) ~ bivariate normal
//
// The spikes at r = 1 are kept exactly. The density is a sum over "starts": birth shock or none,
// times the step of the first onset or never. A coordinate that a start does not use is standard
// logistic, and so integrates to 1. Each draw then picks one start, by its weight.
//
// pyrelstan adds two things. It spreads those picks evenly over the draws, which lessens the Monte
// Carlo error. And with 8 or more failures (any, if b > 1) it follows each draw with Metropolis
// jumps that move, add and remove shocks: the steps at which a second shock may have come are
// separate modes, which this file alone seldom crosses.
functions {
  #include coordinates/radar.stan

  // Density of e = -log r when r ~ Beta(a, b).
  vector log_size_density(vector e, data real a, data real b) {
    vector[rows(e)] log_density = -a * e - lbeta(a, b);
    if (b != 1) {
      log_density += (b - 1) * log1m_exp(-e);
    }
    return log_density;
  }

  int count_pairs(array[] int onset, array[] int failure_step) {
    int count = 0;
    for (start in onset) {
      for (failure in failure_step) {
        count += failure >= start;
      }
    }
    return count;
  }
}
data {
  int<lower=1> U;                          // steps up to the last test
  real<lower=0> h;                         // years in a step
  vector<lower=0>[U + 1] passes;           // at steps 0 to U
  int<lower=0> N_failed;                   // steps with a failure
  array[N_failed] int<lower=0, upper=U> failure_step;
  vector<lower=0>[N_failed] failed;

  vector[2] cd_mean;
  matrix[2, 2] cd_root;                    // covariance = cd_root * cd_root'
  real<lower=0, upper=1> p0;
  real<lower=0> birth_a, birth_b, a, b;
  int<lower=0, upper=1> prior_only;

  // Every start that p0 and the first failure leave possible. An onset of U + 1 is "not yet".
  int<lower=1> M;
  array[M] int<lower=0, upper=1> has_birth;
  array[M] int<lower=1, upper=U + 1> onset;
  matrix[M + 1, U + 5] tuning;
}
transformed data {
  if (prior_only && M < (U + 1) * ((p0 > 0) + (p0 < 1))) reject("prior_only needs every start.");
  vector[U + 1] passed = prior_only ? rep_vector(0, U + 1) : passes;
  int F = prior_only ? 0 : N_failed;
  vector[U] years = h * linspaced_vector(U, 1, U);
  // Unit-years that passing units have spent under a shock that came at each step.
  vector[U + 1] exposure = append_row(
      h * reverse(cumulative_sum(cumulative_sum(reverse(passed[2 : ])))), 0);
  vector[M] born = to_vector(has_birth);
  vector[M] begun;
  vector[M] log_birth_chance;
  vector[M] failed_before = rep_vector(0, M);   // failures before each start's onset
  // Each pair of a start and a failure step at or after its onset, start by start.
  int P = F > 0 ? count_pairs(onset, failure_step) : 0;
  array[P] int pair_start;
  array[P] int pair_index;                 // the step + 1
  vector[P] pair_step;
  vector[P] pair_failed;
  array[M + 1] int pairs_end;              // 1 + the number of pairs before each start
  pairs_end[1] = 1;
  for (m in 1 : M) {
    int p = pairs_end[m];
    begun[m] = onset[m] <= U;
    log_birth_chance[m] = has_birth[m] ? log1m(p0) : log(p0);
    for (f in 1 : F) {
      if (failure_step[f] < onset[m]) {
        failed_before[m] += failed[f];
      } else {
        pair_start[p] = m;
        pair_index[p] = failure_step[f] + 1;
        pair_step[p] = failure_step[f];
        pair_failed[p] = failed[f];
        p += 1;
      }
    }
    pairs_end[m + 1] = p;
  }
}
parameters {
  vector[2] z_cd;
  real z_birth, z_first;                   // see coordinates/radar.stan
  vector[U] v;
}
transformed parameters {
  vector[2] cd = cd_mean + cd_root * z_cd;
  vector[U] later;                         // e_s, in every start whose onset is before s
  vector[M] birth;                         // e_0
  vector[M] first;                         // e at the onset
  vector[M] log_weight;                    // each start's prior density times its likelihood
  {
    vector[U] log_calm = h * log_inv_logit(cd[1] + cd[2] * years);
    vector[U] log_shock = log1m_exp(log_calm);
    // Each holds sizes and then log weights. stanli 0.24 compiles these only as [ : ] = ...
    vector[2 * U] steps;
    vector[2 * M] births, firsts;
    steps[ : ] = later_coordinates(v, tuning, log_calm, log_shock, a, b);
    later = steps[ : U];
    births[ : ] = birth_coordinates(z_birth, tuning);
    birth = born .* births[ : M];
    firsts[ : ] = first_coordinates(z_first, tuning, birth, later);
    first = begun .* firsts[ : M];

    // Calm until the onset, a shock there, and then whatever v says, with the passes it costs.
    vector[U] each_later = steps[U + 1 : ] - exposure[ : U] .* later;
    vector[U + 1] by_onset = append_row(0, cumulative_sum(log_calm))
        + append_row(log_shock + sum(each_later) - cumulative_sum(each_later), 0);

    log_weight = log_birth_chance + by_onset[onset]
        + born .* (log_size_density(births[ : M], birth_a, birth_b) + births[M + 1 : ])
        + (1 - born) * logistic_lpdf(z_birth | 0, 1)
        + begun .* (log_size_density(firsts[ : M], a, b) + firsts[M + 1 : ])
        + (1 - begun) * logistic_lpdf(z_first | 0, 1)
        - sum(passed) * birth - exposure[onset] .* first;

    // The failures.
    if (F > 0) {
      log_weight += failed_before .* log1m_exp(-fmax(birth, 1e-300));
    }
    if (P > 0) {
      // rate and total are the running sums of every later shock. Each start swaps the part up to
      // its onset for its own first shock, so that a pair costs the same whatever its span.
      vector[U + 1] rate = h * append_row(cumulative_sum(later), 0);
      vector[U + 1] total = append_row(0, cumulative_sum(rate[ : U]));
      vector[M] slope = h * first - rate[onset];
      vector[M] intercept = slope .* (1 - to_vector(onset)) - total[onset] + birth;
      vector[P] hazard = intercept[pair_start] + slope[pair_start] .* pair_step + total[pair_index];
      // Rounding can take the hazard of a hopeless start to 0 or just below, which must not be NaN.
      vector[P] log_failing = log(1e-300 - expm1(-abs(hazard)));
      vector[P + 1] so_far = append_row(0, cumulative_sum(pair_failed .* log_failing));
      log_weight += so_far[pairs_end[2 : ]] - so_far[pairs_end[ : M]];
    }
  }
}
model {
  z_cd ~ std_normal();
  v ~ logistic(0, 1);
  target += log_sum_exp(log_weight);
}
generated quantities {
  real c = cd[1], d = cd[2];
  real pi0, pi_last, rho_last;  // reliability at birth and at the last test, and its yearly factor
  real birth_shock, shock;      // r_0 and the first later r; from the prior, if there is none
  {
    int m = categorical_rng(softmax(log_weight));
    vector[U] since = linspaced_vector(U, 1, U) - onset[m];
    vector[U] e = later .* fmin(fmax(since, 0), 1) + first[m] * fmax(1 - abs(since), 0);
    pi0 = exp(-birth[m]);
    pi_last = pi0 * exp(-dot_product(reverse(years), e));
    rho_last = exp(-sum(e));
    birth_shock = pi0 ^ born[m] * beta_rng(birth_a, birth_b) ^ (1 - born[m]);
    shock = exp(-first[m]) * beta_rng(a, b) ^ (1 - begun[m]);
  }
}
