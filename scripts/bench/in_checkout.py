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
    """Solve `net`, then each of the `changed` ones from that result, and write their flows."""
    settings = {"gap": task["gap"], "threads": task["threads"]}
    small = trafficeq.load(task["small"])
    trafficeq.solve(small, warm_start=trafficeq.solve(small))  # so that all kernels are loaded
    seconds, memory, base = [], [], None
    for number, net in enumerate([task["net"], *task["changed"]]):
        network = trafficeq.load(net, demand=task["trips"], **task["options"])
        started = time.perf_counter()
        result = trafficeq.solve(network, warm_start=base, **settings)
        seconds.append(time.perf_counter() - started)
        memory.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
        result.links.to_csv(Path(task["out"], f"flows-{number}.csv"))
        base = base or result
        del result
    print(json.dumps([seconds, memory[0]]))


if __name__ == "__main__":
    main(json.loads(Path(sys.argv[1]).read_text(encoding="utf-8")))
