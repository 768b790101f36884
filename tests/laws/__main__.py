"""The long mode: `python -m tests.laws MINUTES [PYTEST ARGUMENTS]` tries the laws on fresh seeds until time is up."""

import os
import secrets
import subprocess
import sys
import time
from pathlib import Path

EFFORT = 5

minutes, arguments = float(sys.argv[1]) if sys.argv[1:] else 60.0, sys.argv[2:] or [str(Path(__file__).parent)]
start, rounds = time.monotonic(), 0
while time.monotonic() - start < 60 * minutes:
    chosen = {"MSE_LAWS_SEED": str(secrets.randbits(32)), "MSE_LAWS_EFFORT": str(EFFORT)}
    print(*(f"{name}={value}" for name, value in chosen.items()), flush=True)
    if subprocess.run([sys.executable, "-m", "pytest", "-qx", *arguments], env=os.environ | chosen).returncode:
        sys.exit("A law failed. To repeat it, set the two variables above and run pytest.")
    rounds += 1
print(f"Every law held in {rounds} rounds, over {(time.monotonic() - start) / 60:.0f} minutes.")
