"""What is decided: control rules, and the management that turns their advice into a catch."""

from hcr.constant import ConstantCatch, ConstantF, NoFishing
from hcr.management import Management
from hcr.target_mortality import TargetMortality

__all__ = ["ConstantCatch", "ConstantF", "Management", "NoFishing", "TargetMortality"]
