foreach name : ['floor', 'kernel_join']
  executable(name, name + '.c', dependencies: layers['igmp'])
endforeach
