sources += files(
  'delivery.c',
  'delivery_audit.c',
  'delivery_sockets.c',
  'divert.c',
  'ip_sender.c',
  'kernel_reports.c',
  'nft_batch.c',
  'parked_sockets.c',
  'ruleset.c',
  'suspected_joins.c',
)
