# Which fibres to add to a real German backbone of 50 cities (SNDlib's germany50).
#
# The 88 fibres in the ground cost nothing more. Costs are in thousands of euros and lengths in km.
# With 2 cuts a year in 1,000 km, each mended in 18 hours, a km is down for about 4e-6 of the time.
network:
  topohub: sndlib/germany50
defaults:
  link: {q_per_length: 4e-6, cost: 0}
candidates:
  - {nearest: 4, within: 130, cost: 250, cost_per_length: 30}
services:
  - {name: all cities, terminals: all}
constraints:
  reliability: {min: 99.99995%}
scenarios:
  rhine-flood:
    hot_spots:
      - {center: [7.3, 50.6], radius: 45, q: 0.002}
  coastal-storm:
    hot_spots:
      - {nodes: [Flensburg, Kiel, Bremerhaven, Norden], q: 0.001}
search: {time: 15s}
