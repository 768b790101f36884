# @package _global_
# The fit is given the true movement
assessment:
  movement: {estimate: false}
