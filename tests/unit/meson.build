foreach name, layer : {
  'config': 'daemon', 'frame': 'ctl', 'groups': 'igmp', 'host': 'igmp', 'lan': 'igmp',
  'link': 'net', 'measure': 'ctl', 'model': 'igmp', 'querier': 'igmp', 'state': 'daemon',
  'table': 'igmp', 'text': 'base',
}
  test(name, executable('test_' + name, 'test_' + name + '.c', dependencies: [cmocka, layers[layer]]),
    timeout: 120)
endforeach
