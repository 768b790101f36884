"""Real advice must not rest on the simulated indices of an imported stock."""

from mse.core.errors import InputError
from mse.core.observations import Data
from mse.core.protocols import EmpiricalRule
from mse.core.saved_fit import SavedFit
from mse.core.schedule import running_surveys


def refuse_simulated_indices(saved: SavedFit, rule: EmpiricalRule) -> None:
    real, running = saved.real_series, running_surveys(saved.observations)
    read = set(rule.surveys_read or running).intersection(running) if Data.SURVEYS in rule.needs else set()
    simulated = [f"'{name}'" for name in sorted(read - set(real["surveys"]))]
    if rule.needs != {Data.SURVEYS} and not real["effort"]:
        simulated.append("the effort")
    if not simulated:
        return
    fix = "Import it with the real ones in data=, or choose a rule that reads the assessment, such as hcr=fmsy."
    if usable := [f"'{name}'" for name in running if name in real["surveys"]]:
        fix = f'Name some of the real ones: "hcr.series=[{",".join(usable)}]".'
    raise InputError(
        f"reads indices, and these of the imported stock {saved.name} are simulated: {', '.join(simulated)}. {fix}",
        "hcr",
    )
