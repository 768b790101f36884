# @package _global_
# The fit estimates natural mortality for each five years
assessment:
  natural_mortality: {time: blocks}
