operating_model:
  _target_: operating_models.age_structured.fitted.Fitted
  path: format_2_fit
  uncertainty: true
  natural_mortality: null
  mortality_multiplier: 1.0
  stay_rates: null
  mixing: null
  recruitment: {curve: null, steepness: null, sd: null, correlation: null, years: null,
    resample: false, population_correlation: 0.0, lag: null}
  status_quo_years: 1
  max_f: 3.0
  sampling: {catch_cv: null, effort_cv: null, sample_size: null, ageing_error: 0.0,
    origin_share: 1.0, origin_from_year: 1, origin_interval: 1, misclassification: 0.0,
    misclassification_known: true, stay_variance: 0.0, overdispersion: 1.0, stay_error_by_assessment: false,
    redraw_data: false}
  process_error: {survival: 1.0, f: 1.0, selectivity_years: 10}
  change: {recruitment: null, natural_mortality: null, weight: null, catchability: null,
    survey_catchability: null, reported_share: null, mixing: null, selectivity: null,
    maturity: null, after_warm_up: false}
  mixing_at_age: null
  mortality_by: null
  straying: 0.0
  cpue_power: 1.0
  surveys: {overdispersion: 1.0, spawning_grounds: false, spawning_cv: 0.2, spawning_sample_size: 100,
    spawning_interval: 1, interval: null, cv: null, sample_size: null, of_own_population: null}
  tagging: {retention: null, overdispersion: 1.0}
  names: null
  align: calendar
  abundance_units: null
assessment:
  _target_: assessments.sam.assessment.Sam
  recruitment: null
  f_correlation: null
  survey_correlation: null
  fixed: {}
  weights: []
  window: null
hcr: {_target_: hcr.reference_f.Spr, spr: 0.5, fraction: 1.0, combine: mean}
management:
  _target_: hcr.management.Management
  lag: 1
  interval: 1
  between: keep_tac
  on_failure: keep_tac
  projection: {mortality_years: 3, recruitment_years: 10, use_tacs: false}
  tac_unit: null
  max_change: null
  max_decrease: null
  floor: null
  cap: null
  fleet_shares: null
  implementation_cv: 0.1
  implementation_bias: 0.0
  known_catch: []
  assessment_years: null
  mohns_rho: null
  p_star: null
  p_star_sd: 0.5
  area_shares: null
  closed_areas: []
  lift_limits_below: null
  banking: 0.0
  borrowing: 0.0
  control: catch
warm_up: null
replicates: 2
years: 3
seed: 1
workers: 1
output: format_2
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
  ssb_limit: null
  ssb_error_at_start: false
  score_failed_fits: false
  last_fit_only: false
  ar1_by_aic: false
objectives:
  require: []
  best: null
  weights: []
reference:
  basis: auto
  spr: 0.4
  f_ages: [3, 6]
  curve: null
  years: null
