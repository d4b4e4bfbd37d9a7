configure_file(input: 'igmphd.service.in', output: 'igmphd.service',
  configuration: {
    'bindir': get_option('prefix') / get_option('bindir'),
    'sbindir': get_option('prefix') / get_option('sbindir'),
  },
  install_dir: get_option('unitdir'))
install_data('igmphd.socket', install_dir: get_option('unitdir'))
install_data('igmphd.sysusers', rename: 'igmphd.conf', install_dir: 'lib/sysusers.d')
