foreach name : ['frame', 'groups', 'config', 'state', 'control']
  executable('fuzz_' + name, 'fuzz_' + name + '.c', dependencies: layers['daemon'],
    link_args: '-fsanitize=fuzzer')
endforeach
