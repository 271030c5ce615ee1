"""Memory and CPU time of Monte Carlo against its size, and the time of the import.

The problem is Guo's dam with its 141 inputs, on its critical circle so that ten million runs take
minutes. Each figure comes from a process of its own. Peak memory is read as Linux reports it.
"""

import subprocess
import sys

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


def figures(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    printed = subprocess.check_output(command, text=True)
    return [float(word) for word in printed.split()]


small, _ = figures(SAMPLING, 10**6)
large, peak = figures(SAMPLING, 10**7)
print("| work | measured |\n|---|---|")
print(f"| peak memory of ten million samples | {peak:.0f} MB |")
print(f"| their time against one million | {large / small:.1f} x |")
print(f"| import otdam | {figures(IMPORT)[0]:.3f} s |")
