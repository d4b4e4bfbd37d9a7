igmphd(8)

# NAME

igmphd - IGMP host daemon

# SYNOPSIS

*igmphd* [*-c* _file_] [*--runtime-dir* _dir_] [*--log-level* _level_] [*--check*]

# DESCRIPTION

*igmphd* keeps IPv4 multicast memberships from user space. It sends IGMP reports, answers queries
and programs the multicast filter of the NIC. Memberships come from *igmphd.conf*(5) and from
*igmphctl*(1).

A membership belongs to the _name_ of an interface. While no link has that name, or the link is
down, it waits. It is reported at once when the link comes back, and when its MAC address or
IPv4 address changes. Only _active_ interfaces are touched: those with a membership or a section
in the configuration.

A membership brings traffic as far as the NIC, where packet capture sees it. For a program that
only binds a port, it also needs _delivery_; see *Deliver=* in *igmphd.conf*(5).

The daemon stays in the foreground. It needs CAP_NET_RAW and CAP_NET_ADMIN, and drops every other
capability. Under systemd it runs as the user _igmphd_, with socket activation and a watchdog.

# OPTIONS

*-c*, *--config* _file_
	Read _file_, which must exist, and then _file_.d/\*.conf.

*--runtime-dir* _dir_
	Keep the socket, lock and state in _dir_, and not in /run/igmphd. One directory serves one
	daemon.

*--log-level* _level_
	One of *error*, *warning*, *notice*, *info* (the default) and *debug*.

*--check*
	Check the configuration and exit. This needs no privilege.

*-h*, *--help*
	Show a summary.

*-V*, *--version*
	Show the version.

# SIGNALS

*SIGHUP*
	Reload, as *igmphctl reload* does.

*SIGTERM*, *SIGINT*
	Remove the daemon's filter entries and exit. Runtime joins stay saved for the next start. With
	delivered groups this takes 1.2 s, during which the kernel's own leaves are held back.

# LOGGING

Under systemd, entries go to the journal with the fields below; otherwise to standard error.

*INTERFACE*
	The name of the interface.

*GROUP*
	One field for each of the first 32 groups of a join or leave. A request is one entry, whatever
	its size.

*CALLER_UID*, *CALLER_PID*
	Who asked for a change.

*MESSAGE_ID*
	The kind of entry:

```
5d0c4b1e8f7a4c35a1b6e2d94f83c701  start, stop, failure to start
b7e1a9c2346d4f0e9c58d17a62f4e802  join
3f96d2e7c1b84a7d8e20b5c49a1d6f03  leave
c48a70f5e29b4d61b3f7a0e85c2d9104  configuration
92b5e3d8a60c47f1ad49c7b13e58f205  link
e61f8c4a7d3542b98a0e6f2cb597d306  filter
7ad39b60f4e1485c92c8e51d0b6a7407  state file
18c7f5a2b9d04e63bf1a4d8e73c06508  delivery
a053e8b7c6f24198864d9b2f1e7ca609  finding of igmphctl doctor
```

Dropped frames are counted and never logged. Entries about links, filters and findings are each
limited, per interface, to ten at once and then one a minute.

# FILES

/etc/igmphd/igmphd.conf, /etc/igmphd/igmphd.conf.d/\*.conf
	The configuration. Both may be absent.

/run/igmphd/control.sock
	The control socket, with mode 0660 and the group _igmph_ if that exists. It speaks Varlink;
	the interface _io.igmphd.Host_ is defined in share/igmphd/io.igmphd.host.varlink under the
	installation prefix.

/run/igmphd/state
	Runtime joins, and the filter entries that are the daemon's own. It ends with a reboot.

# EXIT STATUS

0 after SIGTERM or a good *--check*; 1 if the configuration is refused or the daemon cannot start;
2 for wrong usage.

# EXAMPLES

Let a user control the daemon, and find out who joined a group:

```
adduser USER igmph
journalctl GROUP=239.1.1.1
```

# STANDARDS

RFC 1112, level 2, by default; RFC 1054 and RFC 2236 by choice. Reports carry the Router Alert
option of RFC 2113. An interface with no address reports from 0.0.0.0, which departs from RFC 1112
and which RFC 4541 tells switches to accept.

# SEE ALSO

*igmphctl*(1), *igmphd.conf*(5), *ip-maddress*(8)
