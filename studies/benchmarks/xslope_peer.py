"""Slopes for xslope, and its searches. Nothing here uses otdam.

Each function imports xslope itself, so a benchmark can catch ImportError and go on without it.
"""

import contextlib
import io

import shapely


def slope(ground, zones):
    """A dry slope. Each zone is (corners, unit weight, cohesion, friction angle)."""
    polygons = [shapely.Polygon(zone[0]) for zone in zones]
    section = shapely.union_all(polygons)
    plain = {"option": "mc", "u": "none", "cp": 0, "r_elev": 0, "d": 0, "psi": 0}
    data = {
        "materials": [
            plain | {"name": f"soil {i}", "gamma": gamma, "c": c, "phi": phi}
            for i, (_, gamma, c, phi) in enumerate(zones)
        ],
        "polygons": [{"polygon": polygon, "mat_id": i} for i, polygon in enumerate(polygons)],
        "domain_polygon": section,
        "ground_surface": shapely.LineString(ground),
        "max_depth": section.bounds[1],
        "gamma_water": 9.81,
    }
    lists = "dloads", "piezo_line", "pile_lines", "reinforce_lines", "circles", "non_circ"
    data |= dict.fromkeys(("tcrack_depth", "tcrack_water", "k_seismic"), 0.0)
    return data | {name: [] for name in lists}


def least_circle(data, method, centre, radius):
    """The factor found by xslope's circular search, from one circle."""
    from xslope.search import circular_search

    start = {"Xo": centre[0], "Yo": centre[1], "Depth": centre[1] - radius, "R": radius}
    data = data | {"circles": [start], "circular": True}
    with contextlib.redirect_stdout(io.StringIO()):
        return circular_search(data, method, num_slices=30)[0][0]["FS"]


def least_polyline(data, method, start, movement):
    """The factor found by xslope's non-circular search, from one polyline.

    Inner vertices move across the surface if ``movement`` is "Free", and sideways if "Horiz".
    """
    from xslope.search import noncircular_search

    data = data | {"non_circ": _vertices(start, movement), "circular": False}
    with contextlib.redirect_stdout(io.StringIO()):
        best = noncircular_search(data, method, diagnostic=False, num_slices=50)[0][0]
    return best["FS"]


def polyline_factor(data, method, points):
    """xslope's factor on one polyline; infinite if it has none."""
    from xslope import solve
    from xslope.slice import generate_slices

    vertices = _vertices(points, "Fixed")
    solved, outcome = generate_slices(data, non_circ=vertices, num_slices=50, check_inputs=False)
    if solved:
        solved, outcome = getattr(solve, method)(outcome[0])
    return outcome["FS"] if solved else float("inf")


def _vertices(points, movement):
    moves = ["Free", *[movement] * (len(points) - 2), "Free"]
    return [{"X": x, "Y": y, "Movement": move} for (x, y), move in zip(points, moves, strict=True)]
