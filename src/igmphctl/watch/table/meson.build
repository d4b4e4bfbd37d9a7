sources += files(
  'channel_match.c',
  'channel_states.c',
  'channel_table.c',
  'count_packets.c',
  'incidents.c',
  'sampling.c',
  'stream_rows.c',
  'update_groups.c',
)
