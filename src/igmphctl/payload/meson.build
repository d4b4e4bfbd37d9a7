sources += files(
  'continuity.c',
  'liveness.c',
  'payload_check.c',
  'probe.c',
  'rtcp.c',
  'rtp.c',
  'rtp_numbers.c',
  'sender_sessions.c',
  'sequence.c',
  'stream_stats.c',
  'ts.c',
)
