# Which fibres to add to a real German backbone of 50 cities (SNDlib's germany50).
#
# The 88 fibres in the ground cost nothing more. Costs are in thousands of euros and lengths in km.
# With 2 cuts a year in 1,000 km, each mended in 18 hours, a km is down for about 4e-6 of the time.
network:
  topohub: sndlib/germany50
defaults:
  link: {q_per_length: 4e-6, cost: 0}
candidates:
  - {nearest: 4, cost: 250, cost_per_length: 30}
services:
  - {name: all cities, terminals: all}
constraints:
  reliability: {min: 99.99999%}  # 3 s a year; today it is 58 s
scenarios:
  rhine-flood:
    hot_spots:
      - {center: [6.8, 51.1], radius: 50, q: 0.02}
  coastal-storm:
    hot_spots:
      - {nodes: [Flensburg, Kiel, Bremerhaven, Norden], q: 0.005}
search: {time: 15s}
