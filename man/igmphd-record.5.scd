igmphd-record(5)

# NAME

igmphd-record - the file in which igmphctl watch keeps each channel's history

# DESCRIPTION

*igmphctl watch --record* keeps when each channel was watched, and each of its incidents, in an SQLite
database. *igmphctl-report*(1) and the page of *watch* read it. The file of igmphd-watch.service is
/var/lib/igmphd-watch/record.db. An upgrade of the package keeps it, and a purge removes it.

The record is written every three seconds, and ends five seconds before the present, because it takes
that long to find a fault. A crash or a power cut therefore loses no more than the last ten seconds. A stop
by SIGINT or SIGTERM loses nothing. A pause that has not yet reached the limit of silence when *watch*
ends counts as sound, which matters for slow senders and with a long *--silence*.

While *watch* runs, and after a crash, the latest entries are in a second file whose name ends in -wal. To
copy the record at such a time, use the command *.backup* of *sqlite3*(1). Keep it on a local disk, since
that second file does not work over NFS.

Several captures can be read into one record. Time that the record has already for a channel is skipped,
so reading a capture twice counts nothing twice.

# SIZE

A channel takes about 30 bytes for each start of *watch*, and 35 for each incident. It takes no more for
staying sound, or for staying silent.

A live *watch* deletes what is older than *--keep* days, once an hour. It also deletes the oldest time
whenever the file would grow past *--record-size*. The default of 512 MiB holds about 15 million
incidents. That is 100 minutes if 10,000 channels each flap every four seconds. Deleted time counts as not
watched. The -wal file adds a few megabytes, and more while a backlog is written or a long report is read.

With *--read*, nothing is deleted. A capture that does not fit is recorded only in part.

# FAILURES

No failure of the record stops the capture, or costs it a packet. *watch* tells of each in its log and on
its page. With *--read*, it exits with 1 if the record lacks some of the capture.

*The disk is full, read-only or slow*
	The metric *igmphd_record_up* is 0. Changes wait in memory, and are tried again every three seconds.
	There is room for 32 MiB, or 350,000 changes, and for two more for each channel. The time after that counts
	as not watched, until the backlog has been written.

*The file is damaged, or from a newer version*
	It is renamed, with .damaged- or .newer- and the time added to its name, and a new record is begun. Such
	files are never overwritten or deleted. *watch* checks the whole file before it first writes to it.

*The file is removed or renamed*
	A new record is begun.

*Another watch has the file, or it is another program's database*
	*watch* refuses to start.

*The clock is stepped*
	Lengths are measured by a clock that cannot be set, so the totals stay right. What follows the step has
	the new dates. After a step back, some time of the calendar is in the record twice. A step forward
	deletes nothing until *watch* restarts.

*watch is stopped for some seconds, and misses packets*
	That time counts as not watched.

# FORMAT

This is format 1. SQLite's _user_version_ has that number, and its _application_id_ is 0x49474D50. Later
versions of igmphctl will open it. Times are milliseconds from 1970.

_channels_
	A row for each channel, with its _id_ and its names. Addresses are numbers, and a _source_ or _port_ of 0
	means any. The tags of a capture's link are stored plus 1, and as 0 if it has none.

_pairs_
	A row for each pair, with the addresses of its legs, its _name_, and the ids of their channels. Its _id_ is
	one that no channel has. A record may lack this table.

_periods_
	A row for each time in which a _channel_ or pair was watched (_kind_ 0), silent (1), damaged (2) or
	unprotected (3). An incident
	always lies in a watched time. It has its _faults_ with spaces between them, what it _lost_, and whether
	it _is_outage_. A period without _length_ms_ lasts until _until_ms_ of the table _progress_.

_scales_
	The _scale_ of a period is the number of digits of its length, or 0 without a length. This table gives
	the longest period of each scale. Periods are ordered by kind, scale and start, so a report reads only
	those that begin near enough to its range.

# SEE ALSO

*igmphctl-report*(1), *igmphctl-watch*(1), *igmphd-metrics*(7)
