"""Which fleets share a parameter."""

from enum import StrEnum

from mse.core.layout import ALL, Layout


class Sharing(StrEnum):
    ALL = "all"
    GEAR = "gear"
    AREA = "area"
    FLEET = "fleet"

    def groups(self, layout: Layout) -> tuple[str, ...]:
        """(fleet,) the name of each fleet's group."""
        if self is Sharing.AREA:
            return tuple(layout.areas[area] for area in layout.fleet_area)
        if self is Sharing.FLEET:
            return layout.fleets
        return layout.gears if self is Sharing.GEAR else (ALL,) * len(layout.gears)
