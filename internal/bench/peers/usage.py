"""Runs a command, and prints its time and peak memory as JSON.

Linux counts a parent's peak memory towards its child's, so the parent must be a process as small as this one.
"""

import os
import sys
import time


def main(command: list[str]) -> int:
    output_to_stderr = [(os.POSIX_SPAWN_DUP2, 2, 1)]
    began = time.perf_counter()
    child = os.posix_spawnp(command[0], command, os.environ, file_actions=output_to_stderr)
    _, status, usage = os.wait4(child, 0)
    seconds = time.perf_counter() - began
    unit = 1 if sys.platform == "darwin" else 1024
    print(f'{{"seconds": {seconds}, "bytes": {usage.ru_maxrss * unit}}}')
    return os.waitstatus_to_exitcode(status)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
