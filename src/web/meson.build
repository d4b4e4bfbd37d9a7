sources = files(
  'address.c',
  'buffer.c',
  'channels_json.c',
  'clients.c',
  'server.c',
  'snapshot.c',
  'stream_metrics.c',
)
below = ['view']
libraries = ['libevent_extra']

foreach ending : ['html', 'css', 'js']
  sources += custom_target(output: 'page_@0@.h'.format(ending), capture: true,
    input: 'page.' + ending,
    command: [find_program('../../scripts/embed'), '@INPUT@', 'page_' + ending])
endforeach
