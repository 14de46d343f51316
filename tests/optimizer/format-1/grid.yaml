network:
  lattice: {width: 4, height: 3}
defaults:
  link: {p: 0.9, optional: true}
objectives: [cost, reliability]
scenarios:
  hot:
    hot_spots: [{center: [2, 1.5], radius: 0.6, p: 0.5}]
search: {resolution: 0.001}
