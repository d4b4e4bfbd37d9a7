sources += files(
  'checks.c',
  'facts.c',
  'findings.c',
)
