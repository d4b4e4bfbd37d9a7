sources += files(
  'file.c',
  'format.c',
  'querier_file.c',
)
