sources += files(
  'joined_groups.c',
  'link_capture.c',
  'live_table.c',
  'screen.c',
  'state_changes.c',
  'table_report.c',
  'top.c',
  'watch.c',
)
