sources = files(
  'kernel.c',
  'remedy.c',
  'stages.c',
  'suspects.c',
  'trace.c',
  'watch.c',
)
below = ['lists', 'net', 'capture']
libraries = []
