sources += files(
  'by_cause.c',
  'doctor.c',
  'evidence.c',
  'explain.c',
  'stream_notes.c',
)
