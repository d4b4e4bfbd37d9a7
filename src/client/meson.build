sources = files(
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
  'receivers.c',
  'request.c',
)
below = ['trace', 'varlink']
libraries = []
