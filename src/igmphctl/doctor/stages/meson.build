sources += files(
  'stage_card.c',
  'stage_forwarded.c',
  'stage_input.c',
  'stage_joined.c',
  'stage_order.c',
  'stage_socket.c',
  'stages.c',
)
