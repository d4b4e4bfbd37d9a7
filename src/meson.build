# The modules of each folder, in rows. A folder may include the folders on the rows above its own,
# and a program all of lib. scripts/check-includes reads this.
rows = {
  'lib': [
    {'base': 'clock error escape ethernet log replace_file suggest task text thread util'},
    {'groups': '''address address_scan channel client_holds group_gaps group_set group_text
       source_counts table'''},
    {'varlink': 'client connection dispatch message peer server',
     'igmp': '''frame holds host leaves pacer pairs querier records relay rules scan v1 v3 v3_answer
       visit'''},
    {'linux': '''bridge_members guest_joins ip_sender ipv4 kernel_groups kernel_join link links
       namespace netlink nic_filter packet proc_file socket sysctl''',
     'lists': '''any_text cell_number columns csv dvblast json_list list list_access list_index
       list_path m3u mixed plain read reader row sdp smcroute xspf'''},
    {'config': 'accepted config join_file load parse review saved settings write'},
  ],
  'igmphd': [
    {'delivery': '''delivery delivery_audit delivery_sockets divert kernel_reports nft_batch
       parked_sockets ruleset suspected_joins''',
     'state': 'file format querier_file'},
    {'link': 'deliver filter filter_snapshot foreign_joins handover link_manager relay send'},
    {'engine/interfaces': 'events fallback iface iface_link iface_run iface_send ifaces state_log'},
    {'engine': '''apply apply_settings compaction engine hold_log jobs limits link_events
       list_parser reapply_config reconfigure reload replay request survey transaction'''},
    {'checks': 'checks facts findings'},
    {'control': '''choose configuration control describe list list_joins monitor requests session
       status'''},
    {'.': 'daemon privileges runtime_dir service store'},
  ],
  'igmphctl': [
    {'mpegts': '''dvb_text stream_types ts_content ts_faults ts_packets ts_report ts_sections
       ts_tables'''},
    {'payload/feeds': 'cboe_pitch feed_format iex_tp mdp3 moldudp64 xdp'},
    {'payload': '''bare_ts continuity feed liveness loss_times payload_check probe rtcp rtp
       rtp_numbers sender_sessions sequence stream_record stream_stats ts_check usual_pause'''},
    {'merge': 'leg_batch leg_merge merge_settling merged_series number_runs',
     'capture': '''capture_file captured_packet file_clocks fragments group_filter link_layer
       packet_ring pcapng raw_udp''',
     'cli': '''channel_names channel_text daemon_namespace group_arguments hold_renewal joins
       list_links local_link loop options output output_queue own_groups progress prometheus
       report_notes request service_output stats_output writer'''},
    {'doctor/inspect': '''containers firewall firewall_legacy firewall_nft firewall_rules
       ip_counters link_drops multicast_routes socket_joins udp_sockets''',
     'watch/table': '''channel_match channel_states channel_table count_packets file_groups
       group_listing link_failures pair_incidents pair_legs pair_rows pair_states sampling
       several_senders stream_room stream_rows stream_states timeline update_groups
       watched_channel''',
     'switchtest/measure': 'capacity_test delays join_cycle',
     'switchtest/neighbours': 'neighbour_table'},
    {'watch/record': '''record_batch record_file record_output record_query record_sql record_store
       recorder''',
     'scan/plan': 'found_streams join_window sap_sessions scan_joins scan_order scan_plan'},
    {'doctor/gather': '''chains compare_counts egress flows guests holders igmp_path
       kernel_evidence memberships nat observation other_flows routes socket_match socket_mix
       socket_reach trace''',
     'watch/web': '''channels_json history_queue history_reply http_clients listen_address
       pair_metrics reply_body server snapshot stream_metrics''',
     'switchtest/emulate': '''deadlines emulator group_index group_members receive_frames send_queue
       zapping'''},
    {'doctor/stages': '''stage_card stage_forwarded stage_input stage_joined stage_order
       stage_socket stages'''},
    {'doctor/remedies': 'remedy remedy_firewall remedy_join remedy_sysctl silence_causes'},
    {'doctor': 'all_clear by_cause doctor doctor_report evidence stream_notes',
     'membership': 'dry_run join leave list metrics monitor reload save status',
     'watch': '''file_table joined_groups live_capture live_table pair_report report report_print
       report_time ring_supply screen state_changes table_report top watch''',
     'scan': 'found_channels range_results range_scan sap_scan scan scan_link',
     'switchtest': '''emulate emulate_report emulation ethernet_socket measure measure_report
       neighbours neighbours_report timings_report'''},
    {'sendrecv': 'receivers recv recv_report send'},
    {'.': 'command_line verbs'},
  ],
}
libraries = {
  'lib': ['threads', 'libsystemd', 'libevent_core', 'jansson', 'expat', 'libnl-route-3.0'],
  'igmphd': ['libnl-nf-3.0', 'libnftnl', 'libcap-ng', 'zlib'],
  'igmphctl': ['libnftnl', 'libpcap', 'ncursesw', 'libevent_extra', 'bitstream', 'zlib',
    'sqlite3'],
}

interface = files('lib/varlink/io.igmphd.host.varlink')
install_data(interface, install_dir: get_option('datadir') / 'igmphd')
embed = find_program('../scripts/embed')
embedded = {'igmphd': custom_target(output: 'interface_text.h', capture: true, input: interface,
  command: [embed, '@INPUT@', 'interface_text'])}
pages = []
foreach file : ['page.html', 'page.css', 'page.js', 'dom.js', 'rows.js', 'search.js', 'text.js']
  pages += custom_target(output: file.underscorify() + '.h', capture: true,
    input: 'igmphctl/watch/web/page' / file, command: [embed, '@INPUT@', file.underscorify()])
endforeach
embedded += {'igmphctl': pages}

parts = {}
foreach part : ['lib', 'igmphd', 'igmphctl']
  sources = [embedded.get(part, [])]
  foreach row : rows[part]
    foreach folder, modules : row
      foreach module : modules.split()
        sources += files((folder == '.' ? part : part / folder) / module + '.c')
      endforeach
    endforeach
  endforeach
  # libcsv has no file for pkg-config.
  uses = [part == 'lib' ? cc.find_library('csv') : parts['lib']]
  foreach name : libraries[part]
    uses += dependency(name, include_type: 'system')
  endforeach
  parts += {part: declare_dependency(link_with: static_library(part, sources, dependencies: uses),
    dependencies: uses, include_directories: include_directories('.'))}
endforeach
