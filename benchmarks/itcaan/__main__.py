"""Time cold fits of case BEst20, ours and TMB's: `python -m benchmarks.itcaan`. Needs R with TMB and jsonlite."""

import argparse
import resource
import shutil
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

from assessments.itcaan.model import ItcaanModel
from benchmarks.itcaan.peer import STRATEGIES, fit_in_tmb
from mse.config.build import build
from mse.config.compose import compose
from mse.loop import simulate_observations

CASE = "case=vincent_ch1/BEst20"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=6, help="simulated with seeds 1, 2, ...")
    parser.add_argument("--strategies", nargs="+", choices=STRATEGIES, default=STRATEGIES[:2], help="TMB's optimisers")
    options = parser.parse_args()
    if shutil.which("Rscript") is None:
        sys.exit("This benchmark needs R, with the packages TMB and jsonlite.")

    assessment = build(compose([CASE])["assessment"], "assessment")
    needs = assessment.needs | assessment.wants
    data = [simulate_observations([CASE, f"seed={seed + 1}"], needs) for seed in range(options.data_sets)]
    assessment.fit(data[0])  # loads the kernels
    estimates, seconds = [], []
    with threadpool_limits(1):
        for observations in data:
            started = time.process_time()
            estimates.append(assessment.fit(observations))
            seconds.append(time.process_time() - started)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)

    problems = [ItcaanModel(observations, assessment) for observations in data]
    objectives = np.array([estimate.convergence.objective for estimate in estimates])
    converged = sum(estimate.convergence.converged for estimate in estimates)
    print("| BEst20, cold fit | CPU seconds, mean | Times ours | Converged | Same optimum | Objective less ours |")
    print("|---|---|---|---|---|---|")
    print(f"| fishmse | {np.mean(seconds):.3f} | 1 | {converged} of {len(data)} | | |")
    for strategy, fits in fit_in_tmb(problems, options.strategies).items():
        mean = np.mean([fit["seconds"] for fit in fits])
        excess = np.array([fit["objective"] for fit in fits], dtype=float) - objectives
        print(
            f"| TMB, {strategy} | {mean:.2f} | {mean / np.mean(seconds):.1f} | {sum(fit['converged'] for fit in fits)} "
            f"| {(np.abs(excess) < 1e-4).sum()} | {excess.min():.1e} to {excess.max():.1e} |"
        )
    print(f"\n{estimates[0].convergence.n_parameters} parameters. Peak memory of our process: {megabytes:.0f} MB.")


if __name__ == "__main__":
    main()
