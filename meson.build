project('igmphd', 'c',
  version: '0.4.0',
  license: 'MIT',
  meson_version: '>= 0.61',
  default_options: ['c_std=c17', 'warning_level=2', 'buildtype=debugoptimized', 'b_pie=true'])

cc = meson.get_compiler('c')
add_project_arguments('-D_GNU_SOURCE', '-DIGMPHD_VERSION="@0@"'.format(meson.project_version()),
  cc.get_supported_arguments(
    '-Wcast-qual', '-Wconversion', '-Wformat=2', '-Wimplicit-fallthrough', '-Wmissing-prototypes',
    '-Wold-style-definition', '-Wpointer-arith', '-Wshadow', '-Wstrict-prototypes', '-Wundef',
    '-Wvla', '-Wwrite-strings', '-Wno-missing-field-initializers',
    '-fstack-protector-strong', '-fstack-clash-protection'),
  language: 'c')
if get_option('fuzzers')
  add_project_arguments('-fsanitize=fuzzer-no-link', language: 'c')
endif

subdir('src')
executable('igmphd', 'src/igmphd/main.c', dependencies: parts['igmphd'],
  install: true, install_dir: get_option('sbindir'))
executable('igmphctl', 'src/igmphctl/main.c', dependencies: parts['igmphctl'], install: true)

subdir('systemd')
subdir('conf')
subdir('man')
subdir('tests')
