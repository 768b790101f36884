# @package _global_
# 250 tags for each population and year
operating_model:
  tagging: {releases: 250}
