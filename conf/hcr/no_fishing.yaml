# A TAC of zero
_target_: hcr.NoFishing
