sources += files(
  'deliver.c',
  'filter.c',
  'filter_snapshot.c',
  'foreign_joins.c',
  'handover.c',
  'managed_links.c',
  'relay.c',
  'send.c',
)
