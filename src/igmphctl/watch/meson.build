sources += files(
  'joined_groups.c',
  'live_capture.c',
  'live_table.c',
  'screen.c',
  'state_changes.c',
  'table_report.c',
  'top.c',
  'watch.c',
)
