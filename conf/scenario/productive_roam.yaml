# @package _global_
# Unequal productivity, and the productive populations (3 and 4) roam
defaults:
  - unequal_productivity
  - unequal_mixing
