# @package _global_
# Over 20 years, 30% of each area's fish move on to the next; with one area, out of reach
operating_model:
  change:
    after_warm_up: true
    mixing: {shift: 0.3, start: 1, end: 21}
