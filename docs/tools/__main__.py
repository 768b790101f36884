import subprocess
import sys

from docs.tools.pages import ROOT, write_pages

write_pages(ROOT / "build/pages")
sys.exit(subprocess.call([sys.executable, "-m", "zensical", "build", "--clean", "--strict"], cwd=ROOT))
