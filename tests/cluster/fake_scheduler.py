"""Stands in for qsub, qstat, bsub and bjobs. A job is a local process, and has its number."""

import json
import os
import subprocess
import sys
from pathlib import Path

ANSWERS = {
    "pbs": ("{}.server", "job_state = R", "qstat: Unknown Job Id {}"),
    "sge": ("{}", "job_number: {}", "Following jobs do not exist: {}"),
    "lsf": ("Job <{}> is submitted to default queue <normal>.", "RUN", "Job <{}> is not found"),
}

command, *arguments = sys.argv[1:]
submitted, running, gone = ANSWERS[os.environ["SLAR_SCHEDULER"]]
if command in ("qsub", "bsub"):
    with Path(arguments[arguments.index("-o") + 1]).open("w") as log:
        job = subprocess.Popen(
            ["sh", "-c", sys.stdin.read()],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            cwd="/",
            start_new_session=True,
        )
    with Path("submissions.jsonl").open("a") as file:
        print(json.dumps({"id": job.pid, "arguments": [command, *arguments]}), file=file)
    print(submitted.format(job.pid))
elif Path("server_is_down").exists():
    sys.exit("cannot connect to the server")
else:
    number = arguments[-1].partition(".")[0]
    state = subprocess.run(["ps", "-o", "stat=", "-p", number], capture_output=True, text=True)
    if state.stdout.strip()[:1] in ("", "Z"):
        sys.exit(gone.format(number))
    print(running.format(number))
