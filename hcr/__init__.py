"""What is decided: control rules, and the management that turns their advice into a catch."""

from hcr.constant import ConstantCatch, ConstantF, NoFishing
from hcr.fractile import Fractile
from hcr.hockey_stick import HockeyStick
from hcr.ices import Ices
from hcr.index_based import IndexBased, IndexTarget
from hcr.management import Management
from hcr.reference_f import Fmsy, Spr
from hcr.target_mortality import TargetMortality
from hcr.weak_stock import WeakStock

__all__ = [
    "ConstantCatch",
    "ConstantF",
    "Fmsy",
    "Fractile",
    "HockeyStick",
    "Ices",
    "IndexBased",
    "IndexTarget",
    "Management",
    "NoFishing",
    "Spr",
    "TargetMortality",
    "WeakStock",
]
