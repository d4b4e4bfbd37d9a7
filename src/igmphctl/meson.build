sources += files(
  'command_line.c',
  'verbs.c',
)
