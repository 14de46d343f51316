name: campus
network:
  nodes:
    - {id: gw, x: 0, y: 0}
    - {id: "Küche", x: 30, y: 40, q: 1e-4}
    - id: roof
      x: 80.5
      y: 40
      optional: true
      cost: 1900
    - {id: 007, x: 60, y: 0}
  links:
    - {from: gw, to: Küche, p: 99.9%}
    - {from: gw, to: roof, mttf: 2y, mttr: 4h}
    - from: roof
      to: 007
      options:
        - {name: 'utp', q: 1e-3, cost: 1}
        - {name: stp, q: 1e-5, cost_per_length: 3}
defaults:
  link: {q: 0.02, cost: 100, delay: 2ms}  # unless a link says otherwise
candidates:
  - {within: 70}
risks:
  - {id: duct, q: 1e-4, links: [gw-Küche, gw-roof]}
services:
  - terminals: [gw, Küche]
  - {name: "alarm", source: gw, targets: [007], deadline: 5ms}
objectives: [cost, reliability]
constraints:
  cost: {max: 5000}
  reliability: {min: 0.98}
scenarios:
  rush-hour:
    hot_spots:
      - {center: [15, 20], radius: 5, p: 0.7}
    set: {defaults.link.q: 0.05}
sweep: {key: network.links.gw-roof.mttr, values: [1h, 1d]}
search: {seed: 1, time: 30s}
