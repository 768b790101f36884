# No fishing until the first TAC, from the unfished equilibrium
_target_: hcr.NoFishing
