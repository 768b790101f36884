# @package _global_
# 200 high-reward tags for each population, every 10 years
operating_model:
  tagging: {reward_releases: 200, reward_interval: 10}
