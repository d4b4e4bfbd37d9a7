# A folder may include the folders on the rows above its own, and a program all of lib.
# scripts/check-includes reads this, and docs/architecture.md says what each folder is for.
rows = {
  'lib': [['base'], ['groups', 'varlink'], ['igmp'], ['linux', 'lists'], ['config']],
  'igmphd': [
    ['delivery', 'state'], ['link'], ['engine/interfaces'], ['engine'], ['checks'], ['control'],
    ['.'],
  ],
  'igmphctl': [
    ['payload'],
    ['capture', 'cli'],
    ['doctor/inspect', 'watch/table', 'switchtest/measure', 'switchtest/neighbours'],
    ['doctor/gather', 'watch/web', 'switchtest/emulate'],
    ['doctor/stages'],
    ['doctor/remedies'],
    ['doctor', 'membership', 'watch', 'switchtest'],
    ['sendrecv'],
    ['.'],
  ],
}
libraries = {
  'lib': ['threads', 'libsystemd', 'libevent_core', 'jansson', 'expat', 'libnl-route-3.0'],
  'igmphd': ['libnl-nf-3.0', 'libnftnl', 'libcap-ng', 'zlib'],
  'igmphctl': ['libnftnl', 'libpcap', 'ncursesw', 'libevent_extra'],
}

embed = find_program('../scripts/embed')
parts = {}
foreach part : ['lib', 'igmphd', 'igmphctl']
  sources = []
  foreach row : rows[part]
    foreach folder : row
      subdir(folder == '.' ? part : part / folder)
    endforeach
  endforeach
  # libcsv has no file for pkg-config.
  uses = [part == 'lib' ? cc.find_library('csv') : parts['lib']]
  foreach name : libraries[part]
    uses += dependency(name, include_type: 'system')
  endforeach
  parts += {part: declare_dependency(link_with: static_library(part, sources, dependencies: uses),
    dependencies: uses, include_directories: include_directories('.'))}
endforeach
