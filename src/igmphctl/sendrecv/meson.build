sources += files(
  'receivers.c',
  'recv.c',
  'recv_report.c',
  'send.c',
)
