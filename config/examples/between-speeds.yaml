# Three simulations serve six wind speeds. docs/wind-speeds.md explains the method.
# The report predicts the middle case from the other two, to show how far to trust the rest.
results: results/between-speeds

cases: # they may differ in time step, length, grid and diameter
  - name: u11
    wind_speed: 11.0
    diameter: 5.0
    blockage: auto
    slices: [{z: 0.0, path: examples/laminar/laminar_u11.nc}]
  - name: u15
    wind_speed: 15.0
    diameter: 5.0
    blockage: auto
    slices: [{z: 0.0, path: examples/laminar/laminar_u15.nc}]
  - name: u19
    wind_speed: 19.0
    diameter: 5.0
    blockage: auto
    slices: [{z: 0.0, path: examples/laminar/laminar_u19.nc}]

pod:
  modes: 8 # a laminar wake: one pair for each of four harmonics

wind:
  speeds: [12, 13, 15, 17, 18, 21] # 15 is a case itself, and 21 is u19 scaled by similarity

output:
  x: [12.0, 20.0]
  y: {start: -9, stop: 9, count: 19}
  z: [60.0, 80.0, 100.0]
  duration: 120.0
  dt: 0.05
  realisations: 1
