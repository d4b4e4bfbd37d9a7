sources = files(
  'kernel.c',
  'remedy.c',
  'stages.c',
  'suspects.c',
  'trace.c',
  'observation.c',
)
below = ['lists', 'net', 'capture']
libraries = []
