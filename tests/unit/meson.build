helpers = declare_dependency(include_directories: 'helpers', dependencies: [cmocka, pcap])

foreach part, names : {
  'lib': ['config', 'frame', 'groups', 'host', 'host_model', 'lan', 'link', 'lists', 'querier',
    'scan', 'table', 'text', 'v3'],
  'igmphd': ['checks', 'parked_sockets', 'state'],
  'igmphctl': ['capacity_test', 'channel_model', 'channel_states', 'channel_table', 'continuity',
    'emulator', 'feeds', 'missed_lines', 'neighbours', 'pairs', 'record', 'report_time',
    'sap_sessions', 'scan_plan', 'sequence_numbers', 'stages', 'ts_faults', 'zapping'],
}
  foreach name : names
    test(name, executable('test_' + name, part / 'test_' + name + '.c',
      dependencies: [helpers, parts[part]]), suite: part, timeout: 120)
  endforeach
endforeach

# These run a real engine, and make its calls fail.
foreach name : ['reapply', 'transaction']
  test(name, executable('test_' + name, 'igmphd/test_' + name + '.c', 'helpers/failures.c',
    'helpers/world.c', dependencies: [helpers, parts['igmphd']],
    link_args: '-Wl,--wrap=malloc,--wrap=calloc,--wrap=reallocarray,--wrap=pwrite64'),
    suite: 'igmphd', timeout: 300)
endforeach
