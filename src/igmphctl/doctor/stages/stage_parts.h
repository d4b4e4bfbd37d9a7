/*
 * What the judges of the stages share. Each returns true if the stream is to be followed further.
 */
#pragma once

#include "igmphctl/doctor/stages/stages.h"

#include <inttypes.h>

/* Adds to the evidence of the stage that is being judged. */
void stage_say(struct stages *stages, const char *format, ...) PRINTF(2, 3);

/* Names the program that has a socket. */
void stage_say_program(struct stages *stages, const struct udp_socket *socket);

/* Gives the counts of a stretch that loses, and fails for the chains that explain it, if any do. */
void stage_fail_on_stretch(struct stages *stages, const struct stream *stream,
                           const struct stretch *stretch);

/* Ends the stage with a finding, and returns false. */
bool stage_fail(struct stages *stages, enum cause cause);

/* Ends it well, and returns true. */
bool stage_pass(struct stages *stages);

/* Ends it without a verdict, and returns true. */
bool stage_doubt(struct stages *stages);

/* stage_joined.c */
bool stage_judge_joined(struct stages *stages, const struct stream *stream);
bool stage_judge_reported(struct stages *stages, const struct stream *stream);

/* stage_card.c */
bool stage_judge_card(struct stages *stages, const struct stream *stream);

/* stage_card.c: true if the loss at the card is just what comes for another MAC address. */
bool stage_is_split_by_mac(const struct card *card);

/* stage_input.c */
bool stage_judge_ip(struct stages *stages, const struct stream *stream);
bool stage_judge_firewall(struct stages *stages, const struct stream *stream);

/* stage_input.c: fails for a route that refuses the source. */
bool stage_fail_on_route(struct stages *stages, const struct stream *stream);

/* stage_forwarded.c */
bool stage_judge_forwarded(struct stages *stages, const struct stream *stream);
bool stage_judge_guest(struct stages *stages, const struct stream *stream);

/* stage_forwarded.c: true if a program in another namespace plainly wants the stream. */
bool stage_has_guest(const struct stream *stream);

/* stage_socket.c */
bool stage_judge_socket(struct stages *stages, const struct stream *stream);

/* stage_socket.c: says who has joined for which source, and who sends. */
void stage_say_other_source(struct stages *stages, const struct stream *stream, uint32_t sender);
