# Every modal analysis, on the demo's cylinder wake. docs/analyses.md tells what each one answers.
results: results/analyses

cases:
  - name: les
    wind_speed: 19.0 # m/s
    diameter: 5.0 # m
    slices:
      - {z: 0.0, path: data/les_z0.nc}
      - {z: 1.25, path: data/les_z1.25.nc}

output:
  realisations: 0 # analyses only, so no tower model is built

analyses:
  - {name: energy, case: les, method: pod}
  - {name: vortices, case: les, method: pod, vorticity: true, region: {x: [5, 25]}}
  - {name: travelling, case: les, method: permuted_pod, z: 0, components: [v]}
  - {name: spectrum, case: les, method: spod, segment: 128}
  # The shedding's phase wanders, so DMD rebuilds little of this record, and the report warns of it.
  - {name: street, case: les, method: dmd, rank: 40}
  - {name: sparse, case: les, method: sparse_dmd, rank: 100}
  # Turbulence cannot be forecast, and the report warns of it. Rank 3 is the mean and the shedding.
  - {name: forecast, case: les, method: hodmd, z: 0, rank: 3}
  - {name: shedding, case: les, method: phase_average, harmonics: 4}
  - {name: recovery, case: les, method: entrainment, region: {x: [5, 30]}}
  - {name: formation, case: les, method: spatial_growth, rank: 20, modes: 3}
