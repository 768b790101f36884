# A cod-like stock from life-history values, held at 40% of SSB0 until the rule starts. Copy it for your own
_target_: operating_models.age_structured.AgeStructured
first_age: 1
last_age: 12
natural_mortality: 0.25
growth:
  asymptotic_length: 100  # cm
  rate: 0.2
  t0: -0.3
  weight_factor: 1.0e-5  # kg at 1 cm
  weight_exponent: 3
logistic_maturity: {age_50: 3.5, age_95: 5.5}
logistic_selectivity: {age_50: 3, age_95: 5}
recruitment:
  r0: 1.0e7
  steepness: 0.75
  sd: 0.5
initial: {depletion: 0.4}
