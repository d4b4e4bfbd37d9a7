sources = files(
  'capture.c',
  'capture_file.c',
  'link_layer.c',
  'tap.c',
)
below = ['igmp', 'streams']
libraries = ['libpcap']
