"""Seepage beside xslope's, on the same mesh. Needs ``pip install xslope``.

python studies/benchmarks/seepage.py
"""

import contextlib
import io
import sys
import time
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
from xslope import seep

import otdam
from otdam.embankment.water.seepage import steady
from otdam.embankment.water.seepage.lookup import locator

sys.path.insert(0, str(Path(__file__).parents[2]))
from tests.embankment.water.flow_cases import CASES, FIVE_DAYS, SEEPW, SEEPW_TIMES


def timed(function):
    start = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        found = function()
    return found, time.process_time() - start


def own(dam, load):
    """From nothing but the mesh: no flow is kept from an earlier solve."""
    otdam.solve_seepage(dam, load)
    steady._anchor.cache_clear()
    steady._uniform_flow.cache_clear()
    return timed(lambda: otdam.solve_seepage(dam, load))


def peer_input(solution, level):
    """otdam's mesh and boundary, as xslope takes them. A sharp soil gets a linear front."""
    flow = solution.flow
    materials = solution.dam.materials
    curves = [material.retention for material in materials]
    permeability = np.array([material.permeability for material in materials])
    under_water = flow.boundary.upstream & (solution.mesh.nodes[:, 1] <= level)
    seeps = np.isfinite(flow.boundary.upper) & ~flow.boundary.upstream
    return {
        "nodes": np.array(solution.mesh.nodes),
        "elements": np.pad(solution.mesh.triangles, ((0, 0), (0, 6))),
        "element_types": np.full(len(solution.mesh.triangles), 3),
        "element_materials": flow.medium.network.materials + 1,
        "bc_type": np.where(under_water, 1, 2 * seeps),
        "bc_values": np.where(under_water, level, solution.mesh.nodes[:, 1]),
        "k1_by_mat": permeability,
        "k2_by_mat": permeability / [material.anisotropy or 1 for material in materials],
        "angle_by_mat": np.zeros(len(materials)),
        "kr0_by_mat": np.full(len(materials), 1e-3),
        "h0_by_mat": np.full(len(materials), -1.0),
        "unsat_by_mat": np.array([seep.KR_VG if curve else seep.KR_LF for curve in curves]),
        "vg_a_by_mat": np.array([curve.alpha if curve else 1.0 for curve in curves]),
        "vg_n_by_mat": np.array([curve.n if curve else 2.0 for curve in curves]),
        "ss_by_mat": np.array([material.specific_storage or 0 for material in materials]),
        "sy_by_mat": np.array([material.specific_yield or 0 for material in materials]),
        "unit_weight": 9.81,
    }


def report(name, solution, seconds, head, peer_seconds):
    wet = solution.head > solution.mesh.nodes[:, 1]
    print(
        f"{name}, {len(head)} nodes: {seconds:.3f} s against {peer_seconds:.2f} s, "
        f"{peer_seconds / seconds:.0f} times; heads differ by "
        f"{np.sqrt(np.mean((solution.head - head)[wet] ** 2)):.3f} m (root mean square)"
    )


def steady_case(name):
    """Only xslope's solver is timed, without its flow net."""
    case = CASES[name]
    solution, seconds = own(case.dam, case.load)
    times = []

    def solve(*arguments, solver=seep.solve_unsaturated, **options):
        found, taken = timed(lambda: solver(*arguments, **options))
        times.append(taken)
        return found

    data = peer_input(solution, case.load.reservoir_level)
    with mock.patch.object(seep, "solve_unsaturated", solve):
        head = timed(lambda: seep.run_seepage_analysis(data))[0]["head"]
    report(name, solution, seconds, head, sum(times))
    if "pressure heads" in case.expected:
        at = np.array([(26.0, y) for y in (0, 2, 4, 6, 8)])
        print(
            "  xslope's pressure heads:", np.round(locator(solution.mesh)(head, at) - at[:, 1], 2)
        )


def transient_case():
    rule = replace(FIVE_DAYS.pore_pressure, time=SEEPW_TIMES[-1], elements=2000)
    solution, seconds = own(SEEPW, otdam.LoadCase(pore_pressure=rule))
    data = peer_input(solution, -np.inf)
    data["head_series_bindings"] = [{"series": "pool", "mask": solution.flow.boundary.upstream}]
    times, levels = np.transpose(rule.history)
    table = {"times": times, "series": {"pool": levels}, "duration": rule.time}
    series = seep.build_tseep_data({"tseep": table | {"save_interval": rule.time}})
    found, peer_seconds = timed(lambda: seep.run_transient_seepage(data, series, verbose=False))
    report("SEEP/W, 30 days", solution, seconds, found["frames"][-1]["head"], peer_seconds)


if __name__ == "__main__":
    for case_name in ("Bowles", *(name for name in CASES if name.startswith("Fredlund"))):
        steady_case(case_name)
    transient_case()
