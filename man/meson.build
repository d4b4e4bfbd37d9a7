scdoc = find_program('scdoc', required: get_option('man'))
if scdoc.found()
  foreach page : ['igmphctl.1', 'igmphctl-doctor.1', 'igmphctl-emulate.1', 'igmphctl-join.1',
      'igmphctl-measure.1', 'igmphctl-neighbours.1', 'igmphctl-report.1', 'igmphctl-scan.1',
      'igmphctl-send.1', 'igmphctl-top.1', 'igmphctl-watch.1', 'igmphd-feeds.7', 'igmphd-lists.5',
      'igmphd-metrics.7', 'igmphd-mpegts.7', 'igmphd-pairs.7', 'igmphd-record.5',
      'igmphd-streams.7', 'igmphd.conf.5', 'igmphd.8']
    custom_target(page, input: page + '.scd', output: page, command: scdoc, feed: true,
      capture: true, install: true, install_dir: get_option('mandir') / 'man' + page[-1])
  endforeach
  foreach verb, page : {'leave': 'join', 'save': 'join', 'recv': 'send'}
    install_symlink('igmphctl-@0@.1'.format(verb), pointing_to: 'igmphctl-@0@.1'.format(page),
      install_dir: get_option('mandir') / 'man1')
  endforeach
endif
