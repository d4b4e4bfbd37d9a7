# A folder may include only the folders on the rows above its own here. scripts/check-includes
# reads this list, and docs/architecture.md says what each folder is for.
rows = [
  ['base'],
  ['groups', 'varlink'],
  ['igmp', 'streams'],
  ['net', 'capture', 'measure', 'neighbours', 'lists'],
  ['port', 'config', 'state', 'trace', 'emulate'],
  ['engine', 'client'],
  ['doctor', 'view'],
  ['web'],
  ['control', 'verbs'],
  ['daemon', 'ctl'],
]

# Each folder's meson.build sets its `sources`, the folders `below` it and its `libraries`.
layers = {}
foreach row : rows
  foreach folder : row
    subdir(folder)
    uses = [dependency('threads')]
    foreach name : below
      uses += layers[name]
    endforeach
    foreach name : libraries
      # libcsv has no file for pkg-config.
      uses += name == 'csv' ? cc.find_library(name) : dependency(name, include_type: 'system')
    endforeach
    layers += {folder: declare_dependency(
      link_with: static_library(folder, sources, dependencies: uses),
      dependencies: uses, include_directories: include_directories('.'))}
  endforeach
endforeach
