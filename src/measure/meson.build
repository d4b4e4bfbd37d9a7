sources = files(
  'delays.c',
  'trial.c',
)
below = ['igmp', 'streams']
libraries = []
