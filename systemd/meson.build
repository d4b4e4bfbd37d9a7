foreach unit : ['igmphd.service', 'igmphd-watch.service']
  configure_file(input: unit + '.in', output: unit,
    configuration: {
      'bindir': get_option('prefix') / get_option('bindir'),
      'sbindir': get_option('prefix') / get_option('sbindir'),
    },
    install_dir: get_option('unitdir'))
endforeach
install_data('igmphd.socket', install_dir: get_option('unitdir'))
install_data('igmphd.sysusers', rename: 'igmphd.conf', install_dir: 'lib/sysusers.d')
