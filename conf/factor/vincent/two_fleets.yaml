# @package _global_
# A commercial and a recreational fleet share each area's F
operating_model:
  gears: [commercial, recreational]
  tagging: {reporting: [0.15, 0.43, 0.15, 0.43, 0.15, 0.43, 0.15, 0.43]}
