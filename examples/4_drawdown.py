"""
A drawdown
==========

The reservoir is emptied in five days. The water in the fill falls more slowly, and the upstream
face loses its support before it loses its pore pressure.
"""

# %%
# Before the fall
# ---------------
import otdam

DAY = 86_400

fill = otdam.Material(
    "fill",
    20,
    otdam.MohrCoulomb(6, 28),
    permeability=1e-6,
    anisotropy=4,
    specific_storage=1e-3,
    specific_yield=0.3,
)
dam = otdam.EmbankmentDam([otdam.Zone(fill, [(0, 0), (50, 0), (27, 10), (23, 10)])])
drains = [[(42, 0), (50, 0)]]
full = otdam.LoadCase(8, pore_pressure=otdam.SteadySeepage(drains))
otdam.plot.flow_net(otdam.solve_seepage(dam, full))

# %%
# During and after it
# -------------------
# The history is a list of (seconds, level). These are the pore pressures as the reservoir runs dry.
history = [(0, 8), (5 * DAY, 0), (20 * DAY, 0)]
falling = otdam.TransientSeepage(history, time=5 * DAY, drains=drains, elements=600)
model = otdam.LimitEquilibrium(dam, otdam.LoadCase(pore_pressure=falling), face="upstream")
otdam.plot.pore_pressure(model)

# %%
# The factor of safety is least at about that moment, and recovers only slowly.
print(model.solve())  # prints 1.27
otdam.plot.factor_against_time(model)

# %%
# The probability of a slide
# --------------------------
# Each run follows its own flow through time, so a surrogate pays.
inputs = {
    "fill.cohesion": otdam.lognormal(6, cov=0.3),
    "fill.friction_angle": otdam.lognormal(28, cov=0.08),
    "fill.permeability": otdam.lognormal(1e-6, cov=1),
}
problem = otdam.Problem(model, inputs, output="least_factor_of_safety", threshold=1)
result = otdam.SpceGsa(problem, design_size=40, samples=2000, verify=60).run()
print(result)  # prints a reliability index of 1.5
otdam.plot.sobol(result)
