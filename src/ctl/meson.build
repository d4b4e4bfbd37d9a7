sources = files(
  'verbs.c',
)
below = ['verbs']
libraries = []
