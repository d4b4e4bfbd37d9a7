sources = files(
  'address.c',
  'channel.c',
  'group_cover.c',
  'group_pile.c',
  'group_set.c',
  'table.c',
)
below = ['base']
libraries = []
