sources += files(
  'daemon.c',
  'privileges.c',
  'runtime_dir.c',
  'service.c',
  'store.c',
)
