sources = files(
  'doctor.c',
  'emulate.c',
  'join.c',
  'leave.c',
  'list.c',
  'measure.c',
  'metrics.c',
  'monitor.c',
  'neighbours.c',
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
