/* What the judges of the stages share. A judge returns true to follow the stream further. */
#pragma once

#include "igmphctl/doctor/stages/stages.h"

#include <inttypes.h>

/* Adds to the evidence of the stage that is being judged. */
void stage_say(struct stages *stages, const char *format, ...) PRINTF(2, 3);

/* Names the program that has a socket. */
void stage_say_program(struct stages *stages, const struct udp_socket *socket);

/* Gives the counts of a segment that loses, and fails for the chains that explain it, if any do. */
void stage_fail_on_segment(struct stages *stages, const struct traced_stream *stream,
                           const struct path_segment *segment);

/* Ends the stage with a cause or CAUSE_NONE, and returns true: the stream is followed further. */
bool stage_go_on(struct stages *stages, enum cause cause);

/* Does the same for a cause that does not keep the stream from arriving for now. */
bool stage_remark(struct stages *stages, enum cause cause);

/* Ends the stage with a cause, and returns false: the stream ends here. */
bool stage_stop(struct stages *stages, enum cause cause);

/* stage_joined.c */
bool stage_judge_joined(struct stages *stages, const struct traced_stream *stream);
bool stage_judge_reported(struct stages *stages, const struct traced_stream *stream);

/* stage_card.c */
bool stage_judge_card(struct stages *stages, const struct traced_stream *stream);

/* stage_card.c: true if the loss at the card is just what comes for another MAC address. */
bool stage_is_split_by_mac(const struct nic_counts *card);

/* stage_input.c */
bool stage_judge_ip(struct stages *stages, const struct traced_stream *stream);
bool stage_judge_firewall(struct stages *stages, const struct traced_stream *stream);

/* stage_input.c: fails for a route that refuses the source. */
bool stage_fail_on_route(struct stages *stages, const struct traced_stream *stream);

/* stage_forwarded.c */
bool stage_judge_forwarded(struct stages *stages, const struct traced_stream *stream);
bool stage_judge_guest(struct stages *stages, const struct traced_stream *stream);

/* stage_forwarded.c: true if a program in another namespace plainly wants the stream. */
bool stage_has_guest(const struct traced_stream *stream);

/* stage_socket.c */
bool stage_judge_socket(struct stages *stages, const struct traced_stream *stream);

/* stage_socket.c: says who has joined for which source, and who sends. */
void stage_say_other_source(struct stages *stages, const struct traced_stream *stream,
                            uint32_t sender);
