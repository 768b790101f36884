# @package _global_
# Unequal productivity, and the productive populations (3 and 4) stay at home
defaults:
  - unequal_productivity
  - _self_

operating_model:
  mixing: [0.52, 0.52, 0.91, 0.91]
