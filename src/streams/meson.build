sources = files(
  'numbered.c',
  'traffic.c',
)
below = ['groups']
libraries = []
