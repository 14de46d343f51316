Creator "meshfront"
graph [
  # No multigraph flag, though two links are parallel.
  node [ id 0 label "K&#246;ln" Longitude 6.96 Latitude 50.94 ]
  node [ id 1 label "NO" Longitude 8.5 Latitude 50.1 ]
  node [ id 2 label "007" Longitude 8.25 Latitude 49.5 ]
  node [ id 3 label "Bad Ems" Longitude 7.71 Latitude 50.33 ]
  edge [ source 0 target 1 p 0.99 ]
  edge [ source 1 target 2 p 0.995 ]
  edge [ source 2 target 3 p 0.9 ]
  edge [ source 3 target 0 p 0.999 ]
  edge [ source 0 target 1 p 0.98 ]
]
