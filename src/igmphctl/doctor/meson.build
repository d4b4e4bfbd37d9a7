sources += files(
  'by_cause.c',
  'doctor.c',
  'doctor_report.c',
  'evidence.c',
  'stream_notes.c',
)
