# @package _global_
# The fit estimates an M for each area
assessment:
  natural_mortality: {shared: false}
