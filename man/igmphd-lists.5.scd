igmphd-lists(5)

# NAME

igmphd-lists - the files of channels that igmphctl and igmphd read

# DESCRIPTION

*igmphctl -f* and *JoinFile=* read channels from a file, and tell its format by the content. If that
guess is wrong, name the format with *--format*, or as in *JoinFile=csv:feeds.txt*. To see what a file
gives, run *igmphctl join --dry-run -f* _file_.

A line with a mistyped address refuses the whole file. With *--skip-bad*, *igmphctl* leaves such lines
out instead. *JoinFile=* never does, so that a typo cannot end a stream at the next reload. Any other
group, source or name that is not taken is counted in a note, unless it is in a comment that starts
with *#*.

A file may have the encodings and line ends of *igmphd.conf*(5). An XML file that is not UTF-8 is read
in the encoding that it declares. In any other file, a name that is not UTF-8 is read as Windows-1252, and
a note says so. If such names look wrong, save the file as UTF-8.

A folder stands for its files whose names end in .sdp, as a plant keeps one for each sender. Other files
and the folders in it are counted in a note, unless they are hidden. A file there that describes no stream
is a mistake, since it may be only half written.

# FORMATS

## plain

Each line has items as on the command line, and then perhaps their name. A number from 1024 up after a
group is its port. A comment runs from *#* or *;* to the end of the line.

```
239.1.1.1:5000 News
239.1.1.1 5002 Sport
198.51.100.7@232.1.1.0/24    # the cameras
udp://239.1.1.3:5000?sources=198.51.100.7,198.51.100.8 Film
```

In a file that has no header and no named format, each line is read by itself: as a plain line, as a
row of a table, or as a line of DVBlast. So one odd line does not change how the others are read.

## m3u

A playlist. The names are the titles of its #EXTINF lines. Entries that are not multicast are skipped.
If an entry is a pipe:// command, as in Tvheadend, its first URL is the stream.

```
#EXTM3U
#EXTINF:-1,News
udp://@239.1.1.1:5000
```

## xspf

The XML playlist of VLC. Each location of a track is a channel with the track's title.

```
<playlist xmlns="http://xspf.org/ns/0/" version="1"><trackList>
<track><title>News</title><location>udp://@239.1.1.1:5000</location></track>
</trackList></playlist>
```

## csv

A table whose cells are separated by commas, semicolons, tabs or bars, as in Markdown. It may have a
title and a header. Every group in it is taken.

A column gives sources only if its header contains "source", "src" or "sender". It gives ports if the
header has the word "port", and names if it contains "name" or "title". Without such a column, the name
is the row's first text. A source that is a subnet cannot be asked for, so its row is joined from any
source.

If there are as many columns of sources as of groups, they go together in turn. This table gives
198.51.100.7@232.1.1.1:5000 and 203.0.113.7@232.2.1.1:6000, both named Depth:

```
Name,Source A,Group A,Port A,Source B,Group B,Port B
Depth,198.51.100.7,232.1.1.1,5000,203.0.113.7,232.2.1.1,6000
```

Those two are also a pair of *igmphd-pairs*(7), because the headers of their columns have the words A and
B. The words red and blue, or primary and secondary, do the same.

If there are more or fewer columns of sources, each group gets all those of its row. Without a header, a number
from 1024 up in the cell after a group is its port. A URL may be followed by *#* and a backup, and both
are taken:

```
News,rtp://239.1.1.1:5000#rtp://239.1.1.2:5000
Sport;239.1.1.3;5000
```

## sdp

Session descriptions. The c= lines give the groups, the m= lines the ports, a=source-filter lines the
sources, and s= the name. A filter that excludes sources is skipped. The first a=rtpmap of a media section
gives the clock rate for the jitter. a=group:DUP makes two media sections a pair, and names leg A first.

```
v=0
s=Stage
m=audio 5004 RTP/AVP 97
c=IN IP4 232.1.1.1/32
a=source-filter: incl IN IP4 232.1.1.1 198.51.100.7
```

## json

JSON of any shape, of up to 16 MiB. Each URL of a stream is a channel, and so is a string that is a single
group. A string that starts with v=0 is read as SDP.

The other keys of the same object give the name, the port and the sources, by the words that the header
of a table would have; "label" is a name too. An object without a name or sources takes those of the
object around it.

```
[{"ChannelName": "News", "URL": "igmp://239.1.1.1:5000"},
 {"name": "Sport", "group": "239.1.1.2", "port": 5000}]
```

That covers the transport parameters of NMOS senders and receivers. A leg whose rtp_enabled is false is
skipped, and so are the groups of FEC and RTCP. Two legs are a pair.

```
{"transport_params": [{"multicast_ip": "232.1.1.1",
  "source_ip": "198.51.100.7", "destination_port": 5000}]}
```

## dvblast

The configuration of DVBlast. Each multicast output is a channel. Its name is the srvname option, with
spaces for underscores. The address after *@* is the sender's own link, and is not taken for a source.

```
239.1.1.1:5000/udp/srvname=News 1 101
239.1.1.2:5000@192.0.2.1 1 102
```

## smcroute

The mgroup lines of smcroute.conf, and of the files that it includes. Each is joined on the interface
that it names. If you name an interface too, the lines for others are skipped. If one interface
refuses its groups, the joins on the others are undone.

```
mgroup from eth0 group 239.1.1.0/24
mgroup from eth1 source 198.51.100.7 group 232.1.1.1
```

## scan

Every group address in any text, except in lines that start with *#*. A number from 1024 up is the
group's port if it follows after a colon or a space. This format takes no sources, ranges or names, and
its notes say what may have been left out. It is never guessed, and has nothing to do with the verb
*igmphctl scan*.

```
<feed id="A"><ip>239.1.1.1</ip></feed>
```

# SEE ALSO

*igmphctl*(1), *igmphd.conf*(5), *igmphd-pairs*(7)
