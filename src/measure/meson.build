sources = files(
  'delays.c',
  'lap.c',
  'trial.c',
)
below = ['igmp', 'streams']
libraries = []
