sources += files(
  'choose.c',
  'configuration.c',
  'control.c',
  'describe.c',
  'list.c',
  'list_joins.c',
  'monitor.c',
  'requests.c',
  'session.c',
  'status.c',
)

sources += custom_target('interface_text.h', output: 'interface_text.h', capture: true,
  input: interface_file,
  command: [embed, '@INPUT@', 'interface_text'])
