"""The names that release 0.2 gave to `mse.core.unused_keys`."""

from mse.core.unused_keys import report_no_effect as report_idle
from mse.core.unused_keys import report_unused

__all__ = ["report_idle", "report_unused"]
