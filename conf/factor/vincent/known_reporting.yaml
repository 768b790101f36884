# @package _global_
# The fit is given the true reporting
assessment:
  reporting: {estimate: false}
