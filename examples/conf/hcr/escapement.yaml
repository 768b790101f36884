# Leave a fixed biomass in each area, and take a share of the rest
_target_: escapement.Escapement
