sources = files(
  'capture.c',
  'capture_file.c',
  'group_filter.c',
  'link_layer.c',
  'raw_tap.c',
  'tap.c',
)
below = ['igmp', 'streams']
libraries = ['libpcap']
