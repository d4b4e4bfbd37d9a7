sources = files(
  'emulation.c',
  'evidence.c',
  'groups.c',
  'hold_renewal.c',
  'joins.c',
  'lineup.c',
  'listing.c',
  'live.c',
  'local.c',
  'namespace.c',
  'output.c',
  'own_groups.c',
  'receivers.c',
  'request.c',
)
below = ['emulate', 'trace', 'varlink']
libraries = []
