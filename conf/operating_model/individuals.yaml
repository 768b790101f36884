# @package _global_
# An unfished population, fish by fish, under live-release marking: for `mse simtest` with ASMR.
defaults:
  - override /warm_up: history

operating_model:
  _target_: operating_models.individuals.Individuals
