# The fewest fading radio links that carry a 10 s manoeuvre with 99.999%.
#
# A car crosses a junction at 10 m/s, connected to a mast on up to eight independent Rayleigh channels
# (Hößler, Simsek and Fettweis). Three links already give 99.9999% availability, yet one crossing
# in twenty is interrupted. It takes five.
#
# To see the mean times and the curves of that design:
#   optimize evaluate fading-links.yaml --design results/fading-links:d001 --with time --report five.html
network:
  links:
    - {id: channel-1, from: car, to: mast}
    - {id: channel-2, from: car, to: mast}
    - {id: channel-3, from: car, to: mast}
    - {id: channel-4, from: car, to: mast}
    - {id: channel-5, from: car, to: mast}
    - {id: channel-6, from: car, to: mast}
    - {id: channel-7, from: car, to: mast}
    - {id: channel-8, from: car, to: mast}
defaults:
  link:
    optional: true
    fading: {margin_db: 20, speed: 10, carrier: 2GHz}
services:
  - {name: control, terminals: [car, mast]}
mission: {duration: 10s}
objectives: [cost, mission_reliability]
constraints:
  mission_reliability: {min: 99.999%}
sweep:
  key: defaults.link.fading.margin_db
  values: [15, 25, 30]
