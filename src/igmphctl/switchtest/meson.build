sources += files(
  'emulate.c',
  'emulate_report.c',
  'emulation.c',
  'ethernet_socket.c',
  'measure.c',
  'measure_report.c',
  'neighbours.c',
  'neighbours_report.c',
  'own_groups.c',
  'timings_report.c',
)
