sources = files(
  'address_scan.c',
  'cell_number.c',
  'columns.c',
  'csv.c',
  'dvblast.c',
  'group_gaps.c',
  'group_text.c',
  'list.c',
  'list_index.c',
  'm3u.c',
  'mixed.c',
  'name_text.c',
  'plain.c',
  'read.c',
  'reader.c',
  'row.c',
  'sdp.c',
  'smcroute.c',
  'xspf.c',
)
below = ['igmp']
libraries = ['csv', 'expat']
