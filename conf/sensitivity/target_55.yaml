# @package _global_
# A target annual mortality of 55%
default_target: 0.55
