install_data('igmphd.conf', install_dir: get_option('datadir') / 'doc/igmphd/examples')
meson.add_install_script('install-config', files('igmphd.conf'))
install_data('igmphctl.bash', rename: 'igmphctl',
  install_dir: get_option('datadir') / 'bash-completion/completions')
install_symlink('igmphd', pointing_to: 'igmphctl',
  install_dir: get_option('datadir') / 'bash-completion/completions')
install_data('igmphctl.zsh', rename: '_igmphctl', install_dir: get_option('zshdir'))
install_data('igmphd.rules.yml', install_dir: get_option('datadir') / 'igmphd')
