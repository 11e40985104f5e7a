# A rotor's wake, with no tower model. In this folder:
#   python make_wake.py
#   towerwake run --configfile config.yaml
cases:
  - {name: rotor, wind_speed: 10.0, diameter: 100.0, volume: rotor.nc}

analyses:
  - {name: vortices, case: rotor, method: pod, rank: 12, vorticity: true}
  - {name: tones, case: rotor, method: sparse_dmd, rank: 30}
  - {name: forecast, case: rotor, method: hodmd, fit_snapshots: 64}
  - {name: near wake, case: rotor, method: phase_average, period: 6.283185} # s, one turn
  - {name: recovery, case: rotor, method: entrainment, rank: 20, axis: [0, 90]}
  - name: pairing
    case: rotor
    method: spatial_growth
    rank: 30
    modes: 6
    spacing: 15.708 # m
    convection_speed: 7.5 # m/s
    circulation: 78.54 # m²/s
