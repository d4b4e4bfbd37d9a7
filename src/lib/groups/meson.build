sources += files(
  'address.c',
  'address_scan.c',
  'channel.c',
  'client_holds.c',
  'group_gaps.c',
  'group_set.c',
  'group_text.c',
  'source_counts.c',
  'table.c',
)
