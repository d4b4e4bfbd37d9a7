sources = files(
  'frame.c',
  'holds.c',
  'host.c',
  'leaves.c',
  'pacer.c',
  'pairs.c',
  'querier.c',
  'records.c',
  'relay.c',
  'rules.c',
  'scan.c',
  'v1.c',
  'v3.c',
  'v3_answer.c',
  'visit.c',
)
below = ['groups']
libraries = []
