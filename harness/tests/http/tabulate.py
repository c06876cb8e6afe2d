"""usage: tabulate.py SEEDS OPTION...: runs `netrefine test OPTION...` with seeds 1 to SEEDS."""

import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from statistics import median

LAUNCHER = Path(__file__).parents[3] / "netrefine"

outcomes, seconds, requests = Counter(), [], []
for seed in range(1, int(sys.argv[1]) + 1):
    with tempfile.TemporaryDirectory() as out:
        command = [LAUNCHER, "test", "--json", f"--seed={seed}", f"--out={out}", *sys.argv[2:]]
        done = subprocess.run(command, capture_output=True, text=True)
        result = json.loads(done.stdout) if done.stdout else sys.exit(done.stderr)
        outcomes[result["outcome"]] += 1
        if failure := result["failure"]:
            script = json.loads(Path(failure["trace"]).read_text().partition("\n")[0])["script"]
            seconds.append(failure["seconds"])
            requests.append(sum(len(step.get("requests", ())) for step in script))
print(dict(outcomes), f"at a load average of {os.getloadavg()[0]:.1f}")
if seconds:
    print(f"found after a median of {median(seconds):.2f} s; requests left: {sorted(requests)}")
