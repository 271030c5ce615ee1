"""Memory and CPU time of Monte Carlo against its size, and what a new process pays to start.

The problem is Guo's dam with its 141 inputs, on its critical circle so that ten million runs take
minutes. Each figure comes from a process of its own. Peak memory is read as Linux reports it.
"""

import os
import subprocess
import sys
import tempfile

SAMPLING = """
import resource, sys, time
import otdam
problem = otdam.usecases.guo_embankment()
dam, load, circle = problem.model.dam, problem.model.load, problem.model.solve().surface
problem = problem.with_model(otdam.LimitEquilibrium(dam, load, "bishop", surface=circle))
otdam.MonteCarlo(problem, 1000).run()
start = time.process_time()
otdam.MonteCarlo(problem, int(sys.argv[1])).run()
print(time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""
IMPORT = "import time; t = time.process_time(); import otdam; print(time.process_time() - t)"
FIRST_RUN = """
import time
import otdam
problem = otdam.usecases.guo_embankment()
problem.evaluate(problem.sample(10))
print(time.process_time())
"""


def figures(code, *arguments, **variables):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    printed = subprocess.check_output(command, text=True, env=os.environ | variables)
    return [float(word) for word in printed.split()]


with tempfile.TemporaryDirectory() as cache:
    (cold,), (warm,) = (figures(FIRST_RUN, NUMBA_CACHE_DIR=cache) for _ in range(2))
    (small, _), (large, peak) = (
        figures(SAMPLING, n, NUMBA_CACHE_DIR=cache) for n in (10**6, 10**7)
    )
print("| work | measured |\n|---|---|")
print(f"| peak memory of ten million samples | {peak:.0f} MB |")
print(f"| their time against one million | {large / small:.1f} x |")
print(f"| import otdam | {figures(IMPORT)[0]:.3f} s |")
print(f"| first runs of Guo's dam: compiling, and from the cache | {cold:.0f} s, {warm:.1f} s |")
