sources += files(
  'accepted.c',
  'config.c',
  'join_file.c',
  'load.c',
  'parse.c',
  'review.c',
  'saved.c',
  'settings.c',
  'write.c',
)
