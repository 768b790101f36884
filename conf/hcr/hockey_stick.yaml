# An F (hcr.f, or F40%) that falls with depletion through any control points
_target_: hcr.HockeyStick
