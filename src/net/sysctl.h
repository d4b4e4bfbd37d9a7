/* Kernel settings that bear on delivery. They are only ever read. */
#pragma once

/* Returns the reverse-path filter in force on a link: 0 off or unknown, 1 strict, 2 loose. */
int sysctl_rp_filter(const char *link);
