"""Time solves with whichever trafficeq is on the path: in_checkout.py TASK.json.

It keeps to the public names, which every release has. The last line printed is JSON: the seconds
of each solve, and the peak memory at the end of the first.
"""

import json
import resource
import sys
import time
from pathlib import Path

import trafficeq


def main(task: dict) -> None:
    """Solve `net`, then again from that result with each of the `halved` links' capacity halved."""
    settings = {"gap": task["gap"], "threads": task["threads"]}
    small = trafficeq.load(task["small"])
    trafficeq.solve(small, warm_start=trafficeq.solve(small)).skims()  # to load all kernels
    network = trafficeq.load(task["net"], demand=task["trips"], **task["options"])
    seconds, memory, base = [], [], None
    for number, link in enumerate([None, *task["halved"]]):
        change = {"action": "scale", "links": [link], "values": {"capacity": 0.5}}
        changed = network.with_changes([change]) if link else network
        started = time.perf_counter()
        result = trafficeq.solve(changed, warm_start=base, **settings)
        seconds.append(time.perf_counter() - started)
        memory.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
        if task["out"] and task["trips"]:  # the checker of TNTP models needs only the links
            Path(task["out"][number]).mkdir(exist_ok=True)
            result.links.to_csv(Path(task["out"][number], "links.csv"))
        elif task["out"]:
            result.save(task["out"][number], report=False)
        base = base or result
        del result
    print(json.dumps([seconds, memory[0]]))


if __name__ == "__main__":
    main(json.loads(Path(sys.argv[1]).read_text(encoding="utf-8")))
