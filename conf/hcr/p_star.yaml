# @package _global_
# The catch at FMSY or its proxy, less a buffer that leaves a 40% chance of overfishing (management.p_star)
hcr:
  _target_: hcr.Fmsy
management:
  p_star: 0.4
