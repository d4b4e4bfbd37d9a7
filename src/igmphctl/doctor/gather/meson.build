sources += files(
  'chains.c',
  'compare_counts.c',
  'egress.c',
  'flows.c',
  'guests.c',
  'holders.c',
  'kernel_evidence.c',
  'memberships.c',
  'observation.c',
  'routes.c',
  'socket_match.c',
  'trace.c',
)
