sources += files(
  'deadlines.c',
  'emulator.c',
  'group_index.c',
  'group_members.c',
  'receive.c',
  'send_queue.c',
  'zapping.c',
)
