# @package _global_
# The operating model's own series of F
warm_up: null
