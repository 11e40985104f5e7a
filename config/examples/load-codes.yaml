# Wind files for a downwind rotor of 126 m on a hub at 90 m. docs/load-codes.md goes on from here.
results: results/load-codes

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

tower:
  diameter:
    - {z: 0, diameter: 6.0}
    - {z: 88, diameter: 4.0}
  top: 88.0 # no wake above this height

wind:
  speeds: [12]
  reference_height: 90.0 # the hub
  shear_exponent: 0.14

output:
  x: # from the tower axis to the hanging blade. With a `turbine`, leave it out to follow its blade
    - {z: 27, x: 15.0}
    - {z: 88, x: 6.0}
  y: {start: -66, stop: 66, count: 128} # the whole rotor, with room for deflection
  z: {start: 24, stop: 156, count: 64}
  duration: 204.8 # 4,096 steps: some versions of HAWC2 want powers of two
  dt: 0.05
  realisations: 1
  formats: [bts, hawc2] # also netcdf and vtk
  keep_realisations: false # the exports are drawn from the model
  # ambient: {turbulence_class: B} # or your own files, such as turbsim/u{speed}_seed*.bts
  hawc2:
    folder: ./turb/u{speed} # where the .htc block looks for the boxes
