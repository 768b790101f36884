# @package _global_
# M is fixed at half the truth
assessment:
  natural_mortality: {estimate: false, value: 0.16}
