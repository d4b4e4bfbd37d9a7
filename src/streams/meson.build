sources = files(
  'numbered.c',
  'traffic.c',
  'traffic_rows.c',
)
below = ['groups']
libraries = []
