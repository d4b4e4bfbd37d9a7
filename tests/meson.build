if get_option('fuzzers')
  subdir('fuzz')
endif

cmocka = dependency('cmocka', required: get_option('tests'))
pcap = dependency('libpcap')
if cmocka.found()
  subdir('unit')
  subdir('bench')
endif
