# The plane that case/system/controlDict samples becomes one-minute wakes. ./run does it all.
cases:
  - name: cylinder
    wind_speed: 19.0 # m/s
    diameter: 5.0 # m
    blockage: auto # the channel is 14 diameters wide
    slices: # the folders' names give the times
      - {z: 0.0, path: simulation/postProcessing/planes}
    crop: {x: [-5, 40], y: [-15, 15]} # m; the plane spans the whole channel

pod:
  energy: 0.99

output:
  x: [15.0]
  y: {start: -10, stop: 10, count: 17}
  z: {start: 80, stop: 100, count: 5}
  duration: 60.0 # s
  realisations: 2
  formats: [bts]
