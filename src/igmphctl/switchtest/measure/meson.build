sources += files(
  'capacity_test.c',
  'delays.c',
  'join_cycle.c',
)
