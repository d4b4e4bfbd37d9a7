sources += files(
  'deliver.c',
  'filter.c',
  'filter_snapshot.c',
  'foreign_joins.c',
  'handover.c',
  'link_manager.c',
  'relay.c',
  'send.c',
)
