# @package _global_
# 1000 tags for each population and year
operating_model:
  tagging: {releases: 1000}
