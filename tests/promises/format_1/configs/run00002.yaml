operating_model:
  _target_: operating_models.age_structured.model.AgeStructured
  first_age: 3
  last_age: 12
  natural_mortality: 0.25
  recruitment: {alpha: 0.0007316319, beta: 2.318631e-10, curve: ricker, ssb_unit: null,
    steepness: null, sd: 0.8734, correlation: 0.45, sd_spread: 0.0, correlation_spread: 0.0,
    stationary_start: true}
  populations: 2
  areas: null
  gears: [fishery]
  stay_rates: 0.7
  mixing: null
  seasonal_mixing: null
  growth: {asymptotic_length: 60.9, rate: 0.1689, weight_factor: 8.06e-05, weight_exponent: 2.45,
    maturity_length: 37.86, maturity_slope: 0.315}
  weight_kg: null
  maturity: null
  female_share: 0.5
  eggs_per_kg: 19733.0
  spawning_time: 1.0
  mortality_variation: {sd: 0.0, correlation: 0.0}
  gamma_selectivity: {eta: 13.074, tau: 1.26}
  selectivity: null
  catchability: 0.0001
  max_f: 3.0
  initial: {mortality: 0.6, fallback_depletion: 0.01, cv: 0.0}
  warm_up_years: 20
  fishing: null
  redraw: null
  sampling: {catch_cv: 0.15, effort_cv: null, sample_size: 50, ageing_error: 0.0,
    origin_share: 1.0, origin_from_year: 1, origin_interval: 1, misclassification: 0.0,
    misclassification_known: true, stay_variance: 0.0}
  surveys: {catchability: 0.0001, selectivity: 1.0, timing: 0.5, cv: 0.2, sample_size: 100,
    recruitment_index: false, recruitment_index_cv: 0.4}
  tagging:
    releases: 2000
    age_shares: null
    reporting: 0.5
    final_reporting: null
    trend_years: 40
    reporting_variation: {sd: 0.0, correlation: 0.0}
    retention: [1.0, 1.0]
    random_shedding: false
    reward_releases: 0
    reward_interval: 1
  marking: {capture_probability: 0.02}
assessment: {_target_: assessments.overlap.assessment.Overlap, origin: true, window: 20,
  recruitment_penalty: none, recruitment_sd: null, selectivity: gamma, selectivity_by: gear,
  catchability_by: null, catchability_walk: null, natural_mortality_sd: null, catch_sd: null,
  effort_sd_ratio: 2.0, correct_misclassification: true}
hcr: {_target_: hcr.target_mortality.TargetMortality, target: 0.6}
management:
  _target_: hcr.management.Management
  lag: 1
  interval: 1
  between: keep_tac
  on_failure: keep_tac
  projection: {mortality_years: 3, recruitment_years: 10}
  tac_unit: null
  max_change: null
  max_decrease: null
  floor: null
  cap: null
  fleet_shares: null
  implementation_cv: 0.1
  implementation_bias: 0.0
warm_up: {_target_: hcr.target_mortality.TargetMortality, target: 0.6}
replicates: 2
years: 24
seed: 1
workers: 1
output: format_1
cluster: null
default_target: 0.65
statistics:
  last_years: 25
  period: null
  short_term: null
  long_term: null
  low_ssb: 0.2
  kobe_ssb: 1.0
  kobe_f: 1.0
  closure: 0.0
  own: []
