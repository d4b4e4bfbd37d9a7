sources = files(
  'by_cause.c',
  'changes.c',
  'dry_run.c',
  'emulate_report.c',
  'explain.c',
  'figures_report.c',
  'measure_report.c',
  'metrics.c',
  'names.c',
  'neighbours_report.c',
  'notes.c',
  'progress.c',
  'reception_report.c',
  'screen.c',
  'stream_notes.c',
  'stream_table.c',
  'timings_report.c',
  'traffic_report.c',
)
below = ['client', 'neighbours']
libraries = ['ncursesw']
