sources += files(
  'chains.c',
  'compare_counts.c',
  'egress.c',
  'flows.c',
  'guests.c',
  'holders.c',
  'kernel.c',
  'listeners.c',
  'memberships.c',
  'observation.c',
  'routes.c',
  'trace.c',
)
