# @package _global_
# Your own stock, continued from a folder that `mse fit` wrote (operating_model.path)
defaults:
  - override /warm_up: history

years: 30
operating_model:
  _target_: operating_models.age_structured.Fitted
  path: ???
