igmphd-metrics(7)

# NAME

igmphd-metrics - metrics and alerts for Prometheus

# DESCRIPTION

*igmphctl metrics* prints the metrics of the daemon. *igmphctl watch --listen* serves those at
/metrics, together with the metrics of the channels and streams. A name that ends in "total" is a counter, and the
others are gauges. A value that is not known is left out.

This prometheus.yml scrapes igmphd-watch.service, and loads the alerts that come with igmphd:

```
rule_files: [/usr/share/igmphd/igmphd.rules.yml]
scrape_configs:
  - job_name: igmphd
    scrape_interval: 15s
    static_configs: [{targets: ['127.0.0.1:11120']}]
```

The alerts fire for a channel that is silent, damaged or was interrupted, and for a service of which a
viewer gets nothing. They also fire when something keeps a channel from being watched or recorded. A
failover without a gap raises none. A fault of one leg of a pair raises only the warning PairUnprotected.

# CHANNELS

These have the labels _interface_, _source_, _group_, _port_ and _name_ of the channel as you asked for
it, so they stay the same when the sender changes. *igmphd-streams*(7) explains the figures. They are at
most a second old. If they have not been renewed for 10 s, the server answers with status 503.

*igmphd_stream_up*
	1 for a channel that arrives, and 0 for one that is silent or has not come yet.

*igmphd_channel_fault*
	1 for each fault that stands now, with its id in the label _fault_.

*igmphd_channel_packets_total*, *igmphd_channel_bytes_total*
	What has come.

*igmphd_channel_lost_total*, *igmphd_channel_lost_messages_total*, *igmphd_channel_continuity_errors_total*, *igmphd_channel_corrupted_total*
	What has not come whole.

*igmphd_channel_outages_total*, *igmphd_channel_silent_seconds_total*, *igmphd_channel_damaged_seconds_total*
	How often it fell silent, and for how long it was silent or damaged.

*igmphd_channel_tr101290_total*
	For MPEG-TS, the count of each check of *igmphd-mpegts*(7), which the label _check_ names.

# PAIRS

These have the labels _pair_, which is the two addresses as in *--pair*, and _name_. *igmphd-pairs*(7)
explains the figures.

*igmphd_pair_state*
	A series for each _state_, of which the present one is 1.

*igmphd_pair_fault*
	1 for each _fault_ that stands now.

*igmphd_pair_leg*
	1 for each leg, with the labels of its channel, _pair_ and _leg_. To keep an alert on channels from firing
	for a leg, end it with "unless ignoring (pair, leg) igmphd_pair_leg".

*igmphd_pair_lost_total*, *igmphd_pair_lost_messages_total*, *igmphd_pair_covered_total*, *igmphd_pair_uncertain_total*
	What was lost on both legs, on just one, and perhaps on both.

*igmphd_pair_skew_seconds*, *igmphd_pair_max_skew_seconds*
	By how much one leg is behind the other.

*igmphd_pair_outages_total*, *igmphd_pair_silent_seconds_total*, *igmphd_pair_damaged_seconds_total*, *igmphd_pair_unprotected_seconds_total*
	How often both legs fell silent, and the time in each state.

# STREAMS

These have the same labels, with the stream's own source and port. The series of a sender that was
replaced end after ten minutes, or once three more senders of its channel have been replaced.

*igmphd_stream_packets_total*, *igmphd_stream_bytes_total*
	What has come.

*igmphd_stream_lost_total*, *igmphd_stream_duplicates_total*, *igmphd_stream_reordered_total*, *igmphd_stream_restarts_total*
	For RTP, probes and feeds. A feed that numbers its messages has *igmphd_stream_lost_messages_total* in
	place of the first.

*igmphd_stream_continuity_errors_total*
	For MPEG-TS.

*igmphd_stream_corrupted_total*
	Datagrams with a wrong checksum or length.

*igmphd_stream_uncertain_total*
	Loss that drops of the capture may explain.

*igmphd_stream_outages_total*
	Times that the stream fell silent, also if another sender took over.

*igmphd_stream_jitter_seconds*
	For RTP with a known clock rate.

*igmphd_service_fault*
	1 for each fault of MPEG-TS that stands now, with the labels _fault_, _service_, _service_name_ and _pid_.

# THE WATCH ITSELF

*igmphd_capture_drops_total*
	Packets that it missed because it did not keep up.

*igmphd_packets_past_limit_total*
	Packets of streams for which it had no room.

*igmphd_unjoined_groups*
	Groups that it was given, and that are not joined.

*igmphd_record_up*
	With *--record*, 1 if the record is written in time, and 0 if the disk fails or is slow.

*igmphd_record_missed_seconds_total*
	Time that it watched and could not record. See *igmphd-record*(5).

*igmphd_up*
	1 if the daemon answers. Otherwise it is 0, and the metrics below are missing.

# THE DAEMON

All but the first have the label _interface_.

*igmphd_build_info*
	Always 1, with the label _version_.

*igmphd_link_up*
	1 if the link is up.

*igmphd_groups*, *igmphd_source_pairs*
	The memberships, with 224.0.0.1, and the pairs of a source and a group that are held.

*igmphd_delivered_groups*, *igmphd_unreported_groups*
	The memberships that are delivered to sockets, and those whose first report has not left.

*igmphd_report_version*
	The IGMP version that is sent now.

*igmphd_filter_allmulti*, *igmphd_filter_entries*
	1 if the card accepts all multicast, and the addresses that its filter should have.

*igmphd_querier_version*, *igmphd_querier_age_seconds*
	The IGMP version of the querier, and the time since its last general query.

*igmphd_querier_interval_seconds*, *igmphd_querier_max_response_seconds*
	The time between its last two queries, and the time that it allows for answers.

*igmphd_finding*
	1 for each finding of *igmphctl doctor* that stands now, with the label _id_.

*igmphd_frames_dropped_total*
	IGMP frames that were not acted on. The label _reason_ is the name of a counter in *igmphctl*(1),
	without its "dropped\_".

Each other counter of *igmphctl*(1) is a metric of its own:

- *igmphd_reports_sent_total*
- *igmphd_leaves_sent_total*
- *igmphd_queries_received_total*
- *igmphd_reports_received_total*
- *igmphd_reports_suppressed_total*
- *igmphd_send_errors_total*
- *igmphd_socket_drops_total*
- *igmphd_local_leaves_undone_total*
- *igmphd_kernel_reports_withheld_total*
- *igmphd_kernel_reports_relayed_total*

# SEE ALSO

*igmphctl-watch*(1), *igmphd-streams*(7), *igmphctl*(1)
