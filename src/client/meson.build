sources = files(
  'evidence.c',
  'groups.c',
  'hold_renewal.c',
  'joins.c',
  'local.c',
  'names.c',
  'output.c',
  'request.c',
)
below = ['trace', 'varlink']
libraries = []
