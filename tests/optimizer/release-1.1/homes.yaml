network:
  lattice: {width: 3, height: 2}
  directed: false
defaults:
  link:
    optional: true
    options:
      - {name: radio, cost: 1, q: 0.05}
      - {name: fibre, cost: 3, q: 0.004}
services:
  - {each: all, any_of: [x0y0]}
aggregate: mean
risks:
  - {id: flood, q: 0.002, nodes: [x1y1]}
scenarios:
  storm:
    hot_spots:
      - {center: [2, 2], radius: 1, q_factor: 4}
objectives: [cost, reliability]
search: {resolution: 0.05}
