# The 40-10 rule: the catch at F40% (hcr.spr) falls in a line from 40% of SSB0 to none at 10%
_target_: hcr.HockeyStick
points: [[0.1, 0], [0.4, 1]]
linear_in: catch
