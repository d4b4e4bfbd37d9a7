sources = files(
  'audience.c',
  'deadlines.c',
  'emulator.c',
  'group_index.c',
  'receive.c',
  'send_queue.c',
  'zapping.c',
)
below = ['measure']
libraries = []
