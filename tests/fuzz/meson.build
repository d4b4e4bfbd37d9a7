foreach name : ['frame', 'groups', 'config', 'state', 'control', 'capture', 'pcapng', 'link', 'ts',
  'sap']
  executable('fuzz_' + name, 'fuzz_' + name + '.c',
    dependencies: [parts['igmphd'], parts['igmphctl']],
    link_args: '-fsanitize=fuzzer')
endforeach
