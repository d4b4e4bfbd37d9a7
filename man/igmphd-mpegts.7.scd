igmphd-mpegts(7)

# NAME

igmphd-mpegts - what a transport stream carries, and what keeps a viewer from it

# DESCRIPTION

An encoder that has died often keeps its datagrams coming. So *watch*, *top*, *recv* and *doctor* of
*igmphctl*(1) look into MPEG-TS, bare or in RTP. They read its tables, and see whether the pictures and the
sound that those list are there. They decode nothing, so a black or still picture that is properly encoded is
no fault.

A _fault_ means that a viewer misses something, and makes the stream damaged; see *igmphd-streams*(7). A
_check_ counts how often a rule of the standard is broken, and changes no state. Many streams break a rule
and play well.

# FAULTS

Each of these has its cause at the sender or in what feeds it, and not in the network.

[[ *Fault*
:< *When*
:< *What the viewer sees*
:< *Where to look*
|  no-video
:  No video PID of a service has begun a PES packet for 5 s.
:  A frozen or black picture
:  The encoder's video input, or a descrambler that passes noise
|  no-audio
:  The same is true of its audio.
:  Silence
:  The encoder's audio input, or a filter that drops the PID
|  only-stuffing
:  Only null packets have come for 5 s.
:  Nothing
:  The input of the multiplexer or the receiver, which only keeps its rate up
|  no-tables
:  No PAT has come for 5 s, or none of its PMTs, or the PMT of one service has stopped.
:  Whoever tunes in finds no service. Those who are watching may notice nothing.
:  The multiplexer, and its filters of PIDs
|  scrambled
:  A service that was clear has turned scrambled.
:  Black, or a notice of no access
:  The CAM, the card and the subscription
|  transport-errors
:  A packet had the error flag in the last 10 s.
:  Blocks and clicks, or nothing at all
:  The dish, the aerial or the cable before the receiver
|  sync-lost
:  In the last 10 s, a stream that was MPEG-TS brought something else, or for 3 s only empty datagrams.
:  A break, or nothing at all
:  The sender's output format, or another of its programs that sends to the same address

*watch* and *top* find a fault at most 6 s after its cause began. They end the first five faults at most 3 s
after the cause is gone. In a multiplex, each service is judged by itself. A fault that follows from another is
not listed, so a stream of null packets has just one. Error flags hide no other fault, since they alone do not say
whether a picture is left.

These are no faults:

- A service whose PMT lists no video, or no audio. One PID of a kind that delivers is enough.
- A service that has been scrambled ever since it was first seen. Any payload counts as its pictures and sound.
- Silence on a PID of subtitles or data.
- A program of the PAT whose PMT has never come, as long as another's does; or one that the PAT no longer lists.
- A stream that has never been MPEG-TS while it was watched. Its kind is _rtp_ or _udp_.
- Whatever the command could not see, because it missed packets itself or a capture has cut the frames short.
  The 5 s start afresh after that, and after a silence of 3 s.

# CHECKS

These are the priorities 1 and 2 of ETSI TR 101 290. An absence counts once, however long it lasts. Intervals
start afresh after a loss or a pause, so that a fault of the network is not counted again here.

_sync_byte_, _sync_loss_
	Each wrong sync byte; and two in a row, until five are right. A decoder discards such a packet, so a single
	one also makes a continuity error.

_pat_, _pmt_
	The table did not come for 0.5 s, or was scrambled. For the PAT, also another table on its PID.

_continuity_
	The _continuity_errors_ of *igmphd-streams*(7).

_pid_
	Video or audio that a PMT lists was absent for 5 s. Audio description, and other audio of an ISO 639 type above
	0, is exempt.

_transport_
	A packet had the error flag.

_crc_
	A PAT, CAT, PMT, NIT, EIT, BAT, SDT or TOT had a wrong CRC.

_pcr_repetition_, _pcr_discontinuity_
	Two PCRs were over 100 ms apart; and they were so, or stepped back, without the discontinuity flag. They are
	judged by their values, since a busy host delays their arrival. By default, ffmpeg breaks both rules for radio
	and for low frame rates.

_pts_
	Two PTSs were over 700 ms apart.

_cat_
	Scrambled packets came for 2 s, and no CAT.

Some checks of the standard are left out:

- The accuracy of the PCR. Its limit is 500 ns, and it needs a constant rate, which IPTV seldom has.
- The older limit of 40 ms between PCRs. The standard has dropped it, and ffmpeg's defaults all exceed it.
- Priority 3. It is about the programme guide and other tables that IPTV need not send, about PIDs that nothing
  lists, and about a model of the decoder's buffers.

# JSON

A stream has these fields, and a channel has those of its streams that flow.

_services_
	Each has its _id_, _name_, _provider_, _scrambled_, _bits_per_second_ and _pids_. Each PID has _pid_,
	_bits_per_second_ and its _kind_, which is video, audio or other. The names come from the SDT. They are null if there
	is none, or if they are not in a code of DVB, as those of ISDB are not.

_fault_details_
	Each has the _fault_, the _service_ and its _service_name_, the _pid_, and the time _since_ which it stands,
	counted from 1970. The service is null for a fault of a whole multiplex. *recv* and *doctor* also list the latest
	of each fault that has ended, with the time _until_ which it stood.

_tr101290_
	The count of each check, or null if the stream is not MPEG-TS. For a channel, they are added up over all its senders.

# SCREENS

Where no list names a channel, a screen shows the name of its service. "News +5" is a multiplex with five more
services. In a column of faults, "no-video#7" is a fault of the service 7. A table has a column for a check only
once that has counted something.

# LIMITS

In one stream, 128 services are checked, and 1,024 PIDs in their PMTs. Further services are left out, and a PMT
that does not fit is taken as empty.

# SEE ALSO

*igmphd-streams*(7), *igmphctl-watch*(1), *igmphctl-doctor*(1), *igmphd-metrics*(7)
