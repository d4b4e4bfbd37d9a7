folders = {
  'bindir': get_option('prefix') / get_option('bindir'),
  'sbindir': get_option('prefix') / get_option('sbindir'),
}
# The templates for named network namespaces come from the same files, and so have the same sandbox.
variants = {
  'igmphd': {
    'in_namespace': '',
    'socket': 'igmphd.socket',
    'directory': 'igmphd',
    'daemon_options': '',
    'ctl_options': '',
    'namespace_path': '',
  },
  'igmphd@': {
    'in_namespace': ' for the network namespace %i',
    'socket': 'igmphd@%i.socket',
    'directory': 'igmphd-%i',
    'daemon_options': ' -c /etc/igmphd/netns/%i.conf --runtime-dir /run/igmphd-%i',
    'ctl_options': ' -s /run/igmphd-%i/control.sock',
    'namespace_path': 'NetworkNamespacePath=/run/netns/%i\n',
  },
}
foreach name, values : variants
  foreach kind : ['service', 'socket']
    configure_file(input: 'igmphd.' + kind + '.in', output: name + '.' + kind,
      configuration: folders + values, install_dir: get_option('unitdir'))
  endforeach
endforeach
configure_file(input: 'igmphd-watch.service.in', output: 'igmphd-watch.service',
  configuration: folders, install_dir: get_option('unitdir'))
install_data('igmphd.sysusers', rename: 'igmphd.conf', install_dir: 'lib/sysusers.d')
