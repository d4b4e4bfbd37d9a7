sources = files(
  'capture.c',
  'tap.c',
)
below = ['igmp', 'streams']
libraries = []
