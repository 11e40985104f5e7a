# A first study, with no CFD: the loads of a parked turbine in a storm. README.md beside this file
# lists every key, and demo.yaml shows how to learn the wake from a record of your own.
wake: storm-regular # built in, and for screening only; or storm-irregular, or the path of a fit
turbine: IEA-15-240-RWT # or a windIO file, or an OpenFAST .fst

wind:
  speeds: [35, 45] # m/s at hub height
  shear_exponent: 0.11

loads:
  solver: turbine
  yaw: [165, 180, 195] # degrees; at 180 the rotor stands in the tower's wake

output:
  duration: 120 # s; a real study needs 600, and six realisations
  realisations: 2
