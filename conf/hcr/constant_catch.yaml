# The same TAC every year (hcr.catch, per area; by default the last of the warm-up)
_target_: hcr.ConstantCatch
