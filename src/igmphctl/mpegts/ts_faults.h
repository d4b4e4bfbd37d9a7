/* Judges what a viewer gets of a transport stream, and brings its report up to date. */
#pragma once

#include "igmphctl/mpegts/ts_content.h"

#define TS_JUDGE_EVERY_S 2.0 /* at least, while packets come */

/* Finds which faults stand at this time, counts what is overdue, and takes the rates. */
void ts_faults_judge(struct ts_content *content, double now_s);

/*
 * Judges for the last time a stream that was seen for only a few seconds. Nothing but null packets
 * is then a fault at once. Returns false if the report's faults have not lasted long enough to be
 * certain, which is the case only if there are no others.
 */
bool ts_faults_conclude(struct ts_content *content);
