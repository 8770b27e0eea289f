"""Runs a command, and then prints its seconds and peak bytes on a last line.

It is a small process of its own because Linux counts a parent's memory into the peak of its child.
"""

import resource
import subprocess
import sys
import time

started = time.perf_counter()
status = subprocess.call(sys.argv[1:])
seconds, peak = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(f"\n{seconds} {peak if sys.platform == 'darwin' else peak * 1024}")
sys.exit(status)
