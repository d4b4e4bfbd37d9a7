sources += files(
  'clock.c',
  'error.c',
  'escape.c',
  'ethernet.c',
  'log.c',
  'suggest.c',
  'task.c',
  'text.c',
  'thread.c',
  'util.c',
)
