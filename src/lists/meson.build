sources = files(
  'address_scan.c',
  'csv.c',
  'group_gaps.c',
  'group_text.c',
  'list.c',
  'm3u.c',
  'plain.c',
  'read.c',
  'reader.c',
  'sdp.c',
  'smcroute.c',
)
below = ['igmp']
libraries = ['csv']
