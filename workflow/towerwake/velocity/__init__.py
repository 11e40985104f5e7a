"""From modal series to a velocity, for grids, blades, solvers and the generator.

    u/U = eₓ + fade(x)·[mean(x) − eₓ + Q(x, Σₖ aₖ·φₖ(x) / σ(x))]

`placement` finds which points have a wake, `fixed` interpolates the model to points that stay, and
`moving` interpolates between fixed nodes for points that do not.
"""
