foreach name : ['floor', 'kernel_join']
  executable(name, name + '.c', dependencies: parts['lib'])
endforeach
foreach name : ['bare_ring', 'headend']
  executable(name, name + '.c', dependencies: parts['igmphctl'])
endforeach
