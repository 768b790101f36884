# @package _global_
# Whitefish populations 1 and 2 are unproductive, and 3 and 4 productive
operating_model:
  recruitment:
    ricker:
      alpha: [3.169815e-4, 3.169815e-4, 1.104342e-3, 1.104342e-3]
      beta: [1.511359e-10, 1.511359e-10, 2.716004e-10, 2.716004e-10]
    ssb_unit: eggs
