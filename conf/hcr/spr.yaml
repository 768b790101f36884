# The F that leaves a share of the unfished SSB per recruit (hcr.spr)
_target_: hcr.Spr
