# @package _global_
# The fit estimates natural mortality for each year
assessment:
  natural_mortality: {time: annual}
