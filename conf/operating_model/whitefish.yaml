# Four lake whitefish populations that mix over four areas (Li et al. 2018)
_target_: operating_models.age_structured.AgeStructured
populations: 4
mixing: 0.7
first_age: 3
last_age: 12
natural_mortality: 0.25
growth:
  asymptotic_length: 60.9
  rate: 0.1689
  weight_factor: 8.06e-5
  weight_exponent: 2.45
  maturity_length: 37.86
  maturity_slope: 0.315
female_share: 0.5
eggs_per_kg: 19733
spawning_time: 1.0
recruitment:
  ricker:
    alpha: 7.316319e-4
    beta: 2.318631e-10
  alpha: ${.ricker.alpha}
  beta: ${.ricker.beta}
  sd: 0.8734
  correlation: 0.45
gamma_selectivity: {eta: 13.074, tau: 1.26}
initial:
  mortality: ${oc.select:warm_up.target,null}
sampling: {catch_cv: 0.15, sample_size: 50}
