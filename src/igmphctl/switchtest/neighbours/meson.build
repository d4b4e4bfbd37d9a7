sources += files(
  'neighbour_table.c',
)
