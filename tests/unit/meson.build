foreach name, layer : {
  'checks': 'doctor',
  'config': 'config',
  'continuity': 'streams',
  'emulator': 'emulate',
  'frame': 'igmp',
  'groups': 'lists',
  'host': 'igmp',
  'lan': 'igmp',
  'link': 'net',
  'lists': 'lists',
  'model': 'igmp',
  'neighbours': 'neighbours',
  'numbers': 'streams',
  'parked': 'net',
  'querier': 'igmp',
  'scan': 'igmp',
  'stages': 'trace',
  'state': 'state',
  'table': 'groups',
  'text': 'base',
  'traffic': 'streams',
  'trial': 'measure',
  'v3': 'igmp',
  'zapping': 'emulate',
}
  test(name, executable('test_' + name, 'test_' + name + '.c',
    dependencies: [cmocka, pcap, layers[layer]]), timeout: 120)
endforeach

# These run a real engine, and make its calls fail.
foreach name : ['reapply', 'transaction']
  test(name, executable('test_' + name, 'test_' + name + '.c', 'failures.c', 'world.c',
    dependencies: [cmocka, layers['engine']],
    link_args: '-Wl,--wrap=malloc,--wrap=calloc,--wrap=reallocarray,--wrap=pwrite64'), timeout: 300)
endforeach
