sources += files(
  'client.c',
  'connection.c',
  'dispatch.c',
  'message.c',
  'peer.c',
  'server.c',
)

interface_file = files('io.igmphd.host.varlink')
install_data(interface_file, install_dir: get_option('datadir') / 'igmphd')
