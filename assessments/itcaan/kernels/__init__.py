"""ITCAAN's compiled objective, its gradient and its expected curvature."""
