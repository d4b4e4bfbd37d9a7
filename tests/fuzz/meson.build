foreach name : ['frame', 'groups', 'config', 'state', 'control', 'capture']
  executable('fuzz_' + name, 'fuzz_' + name + '.c', dependencies: [layers['daemon'], layers['capture']],
    link_args: '-fsanitize=fuzzer')
endforeach
