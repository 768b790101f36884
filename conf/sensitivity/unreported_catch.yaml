# @package _global_
# A quarter of the catch goes unreported, on top of the TAC
operating_model:
  change:
    after_warm_up: true
    reported_share: {factor: 0.75}
