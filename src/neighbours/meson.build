sources = files(
  'neighbours.c',
)
below = ['igmp']
libraries = []
