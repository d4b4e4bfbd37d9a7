sources = files(
  'change.c',
  'choose.c',
  'edit.c',
  'engine.c',
  'events.c',
  'iface.c',
  'iface_link.c',
  'iface_run.c',
  'iface_send.c',
  'ifaces.c',
  'jobs.c',
  'join.c',
  'leave.c',
  'link_events.c',
  'plan.c',
  'reapply_config.c',
  'reconfigure.c',
  'reload.c',
  'replay.c',
  'state_log.c',
)
below = ['port', 'config', 'state']
libraries = []
