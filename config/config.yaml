# The demo: a 72 s large-eddy simulation becomes the fatigue loads of a parked turbine in a storm.
# config/README.md lists every key.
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

turbine: IEA-15-240-RWT # or a windIO file, or an OpenFAST .fst; it gives the tower and hub height

wind:
  speeds: [25, 35, 45] # m/s at hub height
  shear_exponent: 0.11

loads: # every combination, in degrees; at yaw 180 blade 1 hangs in the tower's wake
  solver: turbine
  yaw: [165, 180, 195]
  pitch: [90]
  azimuth: [180]
  lifetime: {hours: 500, weibull_scale: 11.3} # idle with a yaw fault, in IEC class I winds

output:
  duration: 200.0 # s; a real study needs 600, and six realisations
  dt: 0.05
  realisations: 2 # for each wind speed; examples/load-codes.yaml also writes them for OpenFAST
