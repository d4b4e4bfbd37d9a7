sources += files(
  'dry_run.c',
  'join.c',
  'leave.c',
  'list.c',
  'metrics.c',
  'monitor.c',
  'reload.c',
  'save.c',
  'status.c',
)
