igmphctl-report(1)

# NAME

igmphctl-report - say how long each channel was out

# SYNOPSIS

*igmphctl report* [*--since* _time_] [*--until* _time_] [_options_] [_interface_] [_groups_...]

# DESCRIPTION

Read the record that *igmphctl watch* keeps, and print the availability of each channel, the worst
first. The command needs no daemon, and works while *watch* is recording.

```
$ igmphctl report --since yesterday --until today
From 2026-03-01T00:00:00+01:00 to 2026-03-02T00:00:00+01:00
CHANNEL         NAME  IFACE   WATCHED   SILENT  DAMAGED  OUTAGES  AVAILABILITY
239.1.1.3:5000  Film  eth0   24:00:00  1:00:02  0:00:00        1  95.831%
239.1.1.1:5000  News  eth0   23:59:54  0:00:00  0:00:12        0  99.986%
```

The _availability_ is the share of the watched time in which a channel was neither silent nor damaged.
Time that nobody watched counts as neither good nor bad, so read the column WATCHED too. A channel that
was not watched at all in the range has no row. If you have named it, a note says so.

*igmphd-streams*(7) defines silence, damage and outages. An outage counts in every range that it reaches
into. A channel that is already silent when *watch* starts has no outage, so one failure counts once
however often *watch* restarts.

A pair of *igmphd-pairs*(7) has a row of its own, with its legs below it. Only what hits both legs counts
against its availability. The time in which it rested on one leg is in the column UNPROTECTED.

A channel is known by its interface and its address. It keeps its history when it is renamed, and is
shown under its latest name. If a list gives it several names, the first is taken.

# OPTIONS

*--record* _file_
	The record. The default is that of igmphd-watch.service, /var/lib/igmphd-watch/record.db, which root
	and the group _igmph_ can read.

*--since* _time_
	The start of the range. The default is 24 hours before its end.

*--until* _time_
	The end of the range. The default is the end of the record, which is up to ten seconds before now
	while *watch* runs.

*--incidents*
	Also list each incident.

*--csv*
	Print CSV in UTF-8, with a row for each channel, or with *--incidents* for each incident. The columns
	are named as in JSON. A name that starts with =, +, - or @ gets an apostrophe in front, so that a
	spreadsheet does not take it for a formula. The column _leg_ is a or b for a leg. For a pair it is
	both, and _group_ has the two addresses.

Groups, *-f* and *-i* choose channels. *igmphctl*(1) has these and the other options that verbs share.

# TIMES

*now*, *today*, *yesterday*
	The last two mean the start of that day.

*90s*, *30m*, *12h*, *7d*, *2w*
	So long before now.

*2026-03-02*
	The start of that day, also for *--until*. So March is *--since 2026-03-01 --until 2026-04-01*.

*"2026-03-02 14:30"*, *2026-03-02T14:30:05+01:00*, *2026-03-02T13:30Z*
	A time is local unless it has an offset, Z or UTC. A local time that a change of summer time has
	skipped or repeated is refused.

# INCIDENTS

An incident is a time in which a channel was silent, or damaged, without a break. Incidents are kept to the
millisecond and are never merged, so two losses that are three seconds apart are two incidents. They are
cut to the range, and so their lengths add up to the channel's totals.

# JSON

The object has _since_ and _until_, in seconds from 1970, _channels_ and _pairs_. _until_ is null unless it was
given. Each channel has these fields:

_interface_, _source_, _group_, _port_, _name_
	As in the JSON of *watch*, and with the same tags for a capture file that has several links.

_service_name_
	The name that the channel's MPEG-TS gives itself, or null. A table and CSV show it if there is no _name_.

_watched_seconds_, _silent_seconds_, _damaged_seconds_, _outages_
	The totals in the range.

_availability_
	From 0 to 1.

_incidents_
	Only with *--incidents*, the oldest first. Each has its _start_ and _end_, its _state_, which is silent
	or damaged, and the ids of its _faults_. _lost_ counts datagrams, and is null if they have no numbers, as in
	a feed that numbers its messages.
	If _ongoing_ is true, the incident is not over, and _end_ is as far as the record has come.

A pair has its _name_, its _legs_ and the same figures, and also _unprotected_seconds_. Its incidents may
have the _state_ unprotected. Its legs are among the channels too, and have _leg_.

# EXAMPLES

Give last month's figures to a spreadsheet:

```
igmphctl report --since 2026-02-01 --until 2026-03-01 --csv > february.csv
```

List the incidents in a capture:

```
igmphctl watch --read night.pcap --record night.db
igmphctl report --record night.db --since 2026-03-01 --incidents
```

# SEE ALSO

*igmphd-record*(5), *igmphctl-watch*(1), *igmphd-streams*(7), *igmphctl*(1)
