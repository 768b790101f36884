"""One replicate: the fishery, monitoring, the assessment and the manager on one clock."""

from collections.abc import Iterable, Sequence

from mse.core.observations import Data, Observations


def simulate_observations(
    overrides: Sequence[str], needs: Iterable[Data], config_dirs: Sequence[str] = ()
) -> Observations:
    """Data from one replicate of an operating model, fished by the warm-up rule for `years`."""
    from mse.config.compose import Composer
    from mse.loop.clock import Replicate
    from mse.loop.open_loop import open_loop

    replicate = Replicate(open_loop(Composer(config_dirs), ["assessment=none", *overrides], needs).experiment, 1)
    replicate.run()
    return replicate.simulation.observations(None)
