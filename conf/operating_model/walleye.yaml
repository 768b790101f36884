# @package _global_
# Four walleye populations of lakes Huron and Erie, tagged and surveyed (Vincent 2017)
defaults:
  - override /warm_up: history

operating_model:
  _target_: operating_models.age_structured.AgeStructured
  populations: 4  # Huron; western, central and eastern Erie
  mixing: 0.4
  first_age: 2
  last_age: 7
  natural_mortality: 0.32
  weight_kg: [0.8347, 1.1659, 1.4875, 1.7687, 1.944, 2.3323]
  maturity: [0.308, 0.824, 0.914, 0.935, 0.978, 1]
  recruitment:
    ricker:
      alpha: [2.41807, 1.48449, 1, 0.34915]
      beta: [1.29135e-6, 3.0618e-8, 1.0e-6, 2.80287e-8]
    alpha: ${.ricker.alpha}
    beta: ${.ricker.beta}
    sd: 0.777
    sd_spread: 0.313
    correlation: 0.466
    correlation_spread: 0.26
    stationary_start: false
  selectivity:
    - [0.35, 0.98, 1, 0.7, 0.5, 0.5]
    - [0.4, 1, 0.9, 0.8, 0.8, 0.7]
    - [0.1, 0.6, 0.65, 0.7, 0.8, 1]
    - [0.01, 0.13, 0.35, 1, 1, 1]
  catchability: [2.0e-6, 8.0e-6, 3.0e-5, 6.0e-5]
  initial:
    mortality: ${oc.select:warm_up.target,null}
    cv: 0.3
  fishing:
    mean: [0.4382821, 0.1941417, 0.2317251, 0.1941417]
    step_sd: 0.06019978
    correlation: 0.8441864
  redraw: {below: 40000}
  sampling: {catch_cv: 0.1, effort_cv: 0.1, sample_size: 100}
  surveys:
    catchability: [1.5e-5, 5.0e-6, 2.0e-7, 8.0e-7]
    selectivity:
      - [0.6, 0.7, 1, 0.9, 0.9, 0.9]
      - [1, 0.8, 0.6, 0.55, 0.55, 0.3]
      - [1, 0.5, 0.4, 0.3, 0.3, 0.3]
      - [1, 1, 1, 1, 1, 1]
    timing: 0.8333333333333334  # the end of October
  tagging:
    age_shares: [0.05, 0.1, 0.2, 0.2, 0.2, 0.25]
