sources += files(
  'remedy.c',
  'remedy_firewall.c',
  'remedy_join.c',
  'remedy_sysctl.c',
  'silence_causes.c',
)
