# The method of Wijngaarde (2025), whole, on the demo's data. docs/fidelity.md measures it beside
# the defaults, which are closer to the CFD.
results: results/thesis

cases:
  - name: les
    wind_speed: 19.0 # m/s
    diameter: 5.0 # m
    slices:
      - {z: 0.0, path: data/les_z0.nc}
      - {z: 1.25, path: data/les_z1.25.nc}
      - {z: 3.75, path: data/les_z3.75.nc}
      - {z: 12.5, path: data/les_z12.5.nc}

pod:
  method: exact
  energy: 0.95

correlation:
  model: stretched_power_law
  fit: plain # every mode counts alike

synthesis:
  spectrum: periodogram # one slice's raw spectrum, with random phases
  dominant_modes: 42 # the others keep only their own spectra
  marginals: gaussian

output: # a straight tower in an even wind: shear and taper need `spectrum: smoothed`
  x: [15.0]
  y: {start: -10, stop: 10, count: 17}
  z: {start: 0, stop: 12.5, count: 11}
  duration: 70.0 # s; a periodogram repeats after the record's 72 s
  dt: 0.05
  realisations: 2
