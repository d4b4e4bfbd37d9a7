sources = files(
  'by_cause.c',
  'dry_run.c',
  'explain.c',
  'measure_report.c',
  'names.c',
  'screen.c',
  'traffic_report.c',
)
below = ['client', 'measure']
libraries = ['ncursesw']
