# A tower that sways in a gusty wind. docs/gusts-and-sway.md explains both.
results: results/sway

cases:
  - name: still
    wind_speed: 19.0
    diameter: 5.0
    blockage: auto # the LES is confined, which speeds it up
    slices:
      - {z: 0.0, path: examples/sway/still_z0.nc}
      - {z: 3.75, path: examples/sway/still_z3.75.nc}
      - {z: 15.0, path: examples/sway/still_z15.nc}
  - name: swaying
    wind_speed: 19.0
    diameter: 5.0
    blockage: auto
    sway: {amplitude: 0.2, frequency: 0.809} # 2a/D and Hz, in the record
    slices:
      - {z: 0.0, path: examples/sway/swaying_z0.nc}
      - {z: 3.75, path: examples/sway/swaying_z3.75.nc}
      - {z: 15.0, path: examples/sway/swaying_z15.nc}

tower:
  diameter: 5.0
  top: 100.0
  sway: {amplitude: 0.15, frequency: 0.77, shape: cantilever} # 2a/D at the top, and Hz

wind:
  speeds: [20]
  shear_exponent: 0.14

output:
  x: [15.0]
  y: {start: -20, stop: 20, count: 33}
  z: {start: 30, stop: 100, count: 29}
  duration: 200.0
  dt: 0.1
  realisations: 1
  formats: [bts]
  ambient: {turbulence_class: C} # the wake follows its gusts
