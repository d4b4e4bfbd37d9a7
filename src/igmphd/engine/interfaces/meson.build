sources += files(
  'events.c',
  'fallback.c',
  'iface.c',
  'iface_link.c',
  'iface_run.c',
  'iface_send.c',
  'ifaces.c',
  'state_log.c',
)
