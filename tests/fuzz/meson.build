foreach name : ['frame', 'groups', 'config', 'state', 'control', 'capture', 'link']
  executable('fuzz_' + name, 'fuzz_' + name + '.c',
    dependencies: [layers['daemon'], layers['capture'], layers['emulate'], layers['neighbours']],
    link_args: '-fsanitize=fuzzer')
endforeach
