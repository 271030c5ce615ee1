"""The search for the least index on Wu's 200 m dam, against one deterministic search by xslope.

xslope has no Duncan criterion. It gets the straight envelope through the same range of stress,
which is its cheapest case, and starts from a circle near the answer.
"""

import time

import xslope_peer

import otdam

OUTLINE = [(0, 0), (280, 200), (290, 200), (570, 0)]


def timed(work, repeats=3):
    """The outcome of some work, and its least CPU time."""
    seconds = []
    for _ in range(repeats):
        started = time.process_time()
        outcome = work()
        seconds.append(time.process_time() - started)
    return outcome, min(seconds)


def xslope_search():
    slope = xslope_peer.slope(OUTLINE, [(OUTLINE, 22, 110, 42.5)])
    return xslope_peer.least_circle(slope, "bishop", (650, 450), 450)


def main():
    print("| work | measured |\n|---|---|")
    # Each repeat builds the problem anew, so that nothing but compiled code is reused.
    result, ours = timed(lambda: otdam.CriticalReliability(otdam.usecases.wu_rockfill()).run())
    work = "Least index of the 200 m dam, over one xslope search"
    figures = f"{ours:.3f} s for an index of {result.reliability_index:.3f}"
    try:
        factor, theirs = timed(xslope_search, 2)
    except ImportError:
        print(f"| {work} | {figures}; xslope is not installed |")
    else:
        print(f"| {work} | {ours / theirs:.3f} ({figures}; {theirs:.2f} s for FS {factor:.3f}) |")
    _, searched = timed(lambda: otdam.Form(otdam.usecases.wu_rockfill()).run())
    print(f"| The same, over Form on the searching model | {ours / searched:.2f} |")


if __name__ == "__main__":
    main()
