scdoc = find_program('scdoc', required: get_option('man'))
if scdoc.found()
  foreach page : ['igmphctl.1', 'igmphd.conf.5', 'igmphd.8']
    custom_target(page, input: page + '.scd', output: page, command: scdoc, feed: true,
      capture: true, install: true, install_dir: get_option('mandir') / 'man' + page[-1])
  endforeach
endif
