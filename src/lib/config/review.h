/* Finds what is worth a note in a valid configuration. The notes are added to config->notes. */
#pragma once

#include "lib/config/config.h"

/* Notes the sections whose link does not exist. */
void review_links(struct config *config);

/* Notes the settings that differ from those of the configuration that is running. */
void review_changes(struct config *config, const struct config *running);

/* Notes the files that the service may be unable to read, though this process could. Where they
 * are matters only if the configuration is the one that the service reads. */
void review_access(struct config *config, bool is_the_services);
