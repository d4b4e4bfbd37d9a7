sources += files(
  'capture_file.c',
  'captured_packet.c',
  'fragments.c',
  'group_filter.c',
  'link_layer.c',
  'packet_ring.c',
  'raw_udp.c',
)
