/*
 * What else the sockets of a stream get. A socket that is bound to 0.0.0.0 gets every group that
 * anybody on this host has joined, if it comes to the socket's port.
 */
#pragma once

#include "igmphctl/doctor/gather/socket_reach.h"

/* Finds each stream's socket that gets another stream too, or that would once this one came. */
int socket_mix_find(struct socket_search *search);
