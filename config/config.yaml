# The demo: a 72 s large-eddy simulation becomes ten-minute wakes of a tapered tower in shear.
# Only `cases` is required. config/README.md lists every key.
results: results
seed: 0

cases: # one for each simulation or measurement
  - name: les
    wind_speed: 19.0 # m/s
    diameter: 5.0 # m
    blockage: auto # the LES is confined, which speeds it up
    slices: # a file, a folder or a glob for each height in m
      - {z: 0.0, path: data/les_z0.nc}
      - {z: 1.25, path: data/les_z1.25.nc}
      - {z: 3.75, path: data/les_z3.75.nc}
      - {z: 12.5, path: data/les_z12.5.nc}

pod:
  energy: 0.95 # or `modes: 200`, or `svht: true`

tower:
  diameter: # m; one number for a straight tower
    - {z: 0, diameter: 6.0}
    - {z: 100, diameter: 4.5}

wind:
  speeds: [15, 19, 25] # m/s at the reference height
  reference_height: 100.0
  shear_exponent: 0.11

output: # each axis is a list, or {start, stop, count}; m from the foot of the tower's axis
  x: [15.0]
  y: {start: -10, stop: 10, count: 16}
  z: {start: 38, stop: 100, count: 32}
  duration: 600.0 # s
  dt: 0.05
  realisations: 2 # for each wind speed
  formats: [bts] # also hawc2, netcdf, vtk; examples/load-codes.yaml has a grid as wide as a rotor
