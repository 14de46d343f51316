# Small enough to be scored completely, with something of everything that a report shows.
network:
  nodes:
    - {id: gw, x: 0, y: 0}
    - {id: hall, x: 100, y: 60}
    - {id: shed, x: 100, y: -60}
    - {id: lab, x: 200, y: 0}
    - {id: desk, x: 260, y: 0}
    - {id: roof, x: 100, y: 140, optional: true, cost: 45}
  links:
    - {from: gw, to: hall}
    - {from: hall, to: lab}
    - {from: gw, to: shed, optional: true, cost: 17}
    - {from: shed, to: lab, optional: true, cost: 23}
    - {from: hall, to: shed, optional: true, cost: 6}
    - {from: gw, to: roof}
    - {from: roof, to: lab}
    - {from: gw, to: lab, optional: true, cost: 90}
    - from: lab
      to: desk
      options:
        - {name: copper, q: 1e-4, cost: 2}
        - {name: fibre, q: 1e-6, cost: 9.5}
defaults:
  link: {q: 0.01, cost: 10}
services:
  - {name: video, source: gw, targets: [desk]}
objectives: [cost, reliability]
constraints:
  reliability: {min: 99.9%}
scenarios:
  storm:
    hot_spots:
      - {center: [100, -60], radius: 20, q: 0.2}
  flood:
    hot_spots:
      - {nodes: [desk], q: 0.5}
sweep:
  key: defaults.link.q
  values: [0.001, 0.03, 0.4]
