# A wake whose fluctuations are free of divergence and vanish at the tower's wall.
# docs/stream-function.md says what that costs.
results: results/stream-function

cases:
  - name: les
    wind_speed: 19.0
    diameter: 5.0
    blockage: auto # the LES is confined, which speeds it up
    slices:
      - {z: 0.0, path: data/les_z0.nc}
      - {z: 1.25, path: data/les_z1.25.nc}
      - {z: 3.75, path: data/les_z3.75.nc}
      - {z: 12.5, path: data/les_z12.5.nc}

pod:
  modes: 200

synthesis:
  basis: stream_function # marginals then default to gaussian
  stream_function:
    weights: area # or variance, which favours the wake's core
    # orders: [36, 20] # Laguerre and Hermite terms; searched for if left out
    # scales: [0.25, 1.3] # likewise

output: # the modes are formulas, so the grid may be finer and wider than the data
  x: {start: 0, stop: 30, count: 61}
  y: {start: -12, stop: 12, count: 49}
  z: [90.0, 100.0]
  duration: 60.0
  dt: 0.05
  realisations: 1
