foreach name : ['floor', 'kernel_join']
  executable(name, name + '.c', dependencies: layers['igmp'])
endforeach
foreach name : ['bare_ring', 'headend']
  executable(name, name + '.c', dependencies: layers['capture'])
endforeach
