"""Run as a program: when standard input closes, end a process with all that it started, and delete its folder.

The pipe closes however its owner ends, so this works when that is killed outright while the script is busy.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys

if __name__ == "__main__":
    process, folder = sys.argv[1:]
    sys.stdin.read()
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", process], capture_output=True, check=False)
        else:
            os.killpg(int(process), signal.SIGKILL)
    shutil.rmtree(folder, ignore_errors=True)
