sources = files(
  'course.c',
  'kernel.c',
  'remedy.c',
  'suspects.c',
  'trace.c',
  'watch.c',
)
below = ['lists', 'net', 'capture']
libraries = []
