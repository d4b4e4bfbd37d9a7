sources += files(
  'deadlines.c',
  'emulator.c',
  'group_index.c',
  'group_members.c',
  'receive_frames.c',
  'send_queue.c',
  'zapping.c',
)
