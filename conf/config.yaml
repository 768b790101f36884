defaults:
  - _self_
  - warm_up: target_mortality
  - operating_model: whitefish
  - assessment: standard
  - hcr: target_mortality
  - management: default
  - scenario: baseline
  - sensitivity: none
  - case: null
  - experiment: null

replicates: 200  # simulated futures
years: 100  # simulated, with the warm-up
seed: 1  # of all random numbers
workers: null  # all cores
output: null  # a folder under outputs/, named after the config
cluster: null  # a Dask scheduler's address
strict: false  # refuse a key that has no effect, instead of warning
default_target: 0.65  # annual mortality, for the rules and the warm-up that aim at one
reference: {}  # what status is measured against
statistics: {}
objectives: {}  # what to rank the procedures by
procedures: null  # sets of overrides, by name
cases: null  # the same, each perhaps with a weight
sweep: null  # an experiment's grids
