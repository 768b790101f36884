"""One replicate: the fishery, monitoring, the assessment and the manager on one clock."""

from collections.abc import Iterable, Sequence

from mse.core.observations import Data, Observations


def simulate_observations(
    overrides: Sequence[str], needs: Iterable[Data], config_dirs: Sequence[str] = ()
) -> Observations:
    """Data from one replicate of an operating model, fished by the warm-up rule for `years`."""
    from mse.config.compose import compose
    from mse.loop.clock import Replicate
    from mse.loop.experiment import Experiment, RunSettings

    settings = RunSettings.from_config(compose(["assessment=none", *overrides], config_dirs=config_dirs))
    replicate = Replicate(Experiment(settings, open_loop=True, extra_needs=frozenset(needs)), 1)
    replicate.run()
    return replicate.simulation.observations(None)
