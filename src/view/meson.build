sources = files(
  'by_cause.c',
  'explain.c',
  'measure_report.c',
  'screen.c',
)
below = ['client', 'measure']
libraries = ['ncursesw']
