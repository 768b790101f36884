# @package _global_
# M is fixed at 1.5 times the truth
assessment:
  natural_mortality: {estimate: false, value: 0.48}
