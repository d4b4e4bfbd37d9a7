sources += files(
  'channels_json.c',
  'http_clients.c',
  'listen_address.c',
  'memory_stream.c',
  'server.c',
  'snapshot.c',
  'stream_metrics.c',
)

foreach ending : ['html', 'css', 'js']
  sources += custom_target(output: 'page_@0@.h'.format(ending), capture: true,
    input: 'page.' + ending,
    command: [embed, '@INPUT@', 'page_' + ending])
endforeach
