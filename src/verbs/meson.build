sources = files(
  'doctor.c',
  'join.c',
  'leave.c',
  'list.c',
  'measure.c',
  'metrics.c',
  'monitor.c',
  'options.c',
  'recv.c',
  'reload.c',
  'save.c',
  'send.c',
  'status.c',
  'top.c',
  'watch.c',
)
below = ['web', 'config']
libraries = []
