# @package _global_
# The fit is given the true natural mortality
assessment:
  natural_mortality: {estimate: false}
