/* The configuration: a main file and its drop-ins, as igmphd.conf(5) describes them. */
#pragma once

#include "lib/config/join_file.h"
#include "lib/config/settings.h"

#include <net/if.h>
#include <sys/stat.h>

#define CONFIG_DEFAULT_PATH "/etc/igmphd/igmphd.conf"
#define CONFIG_SERVICE_USER "igmphd"
#define CONFIG_HIDDEN_WORDS                                                                        \
    "the service cannot see /home, /root, /run/user, /tmp or /var/tmp; put the file in "           \
    "/etc/igmphd"
#define CONFIG_NOTES_MAX 32U
#define INTERFACES_MAX 4096U
#define DELIVERED_MAX 32768U

/* One [Interface] section. */
struct section {
    char *pattern;
    bool is_glob;
    char *file;
    unsigned line; /* of the header, or of the last key that adds to what must fit the limits */
    struct group_set joins;
    struct group_set deliveries; /* those of `joins` that JoinDeliver= names */
    enum leg leg;                /* that its files of JoinFile= give of each pair */
    struct settings settings;
    bool given[SETTING_COUNT];
};

/* A file of JoinFile= that has names or ports. The daemon keeps neither, and only says where. */
struct channel_file {
    char *path; /* absolute */
    enum list_format format;
    size_t section;
    struct timespec modified; /* before it was read */
};

struct config_texts {
    char **all;
    size_t count, capacity;
};

struct config {
    char default_interface[IF_NAMESIZE];
    uint32_t max_memberships;
    struct section *sections;
    size_t count, capacity;
    struct config_texts notes; /* for whoever checks or reloads it */
    struct config_texts files; /* what was read besides the main file */
    struct channel_file *channel_files;
    size_t channel_file_count, channel_file_capacity;
    bool is_copy; /* its JoinFile= lines only say where names are, as Join= has their groups */
    join_file_parser *parse_join_file; /* NULL to parse them in this process */
    void *parser_context;
    size_t listed_ranges; /* that the files of JoinFile= have given */
};

#define CONFIG_EMPTY ((struct config){.max_memberships = 1U << 22})

/* What has an interface's name now. It decides what a glob does. */
enum name_scope {
    SCOPE_NO_LINK, /* a glob does not make the interface active, but applies if it is */
    SCOPE_LINK,
    SCOPE_LOOPBACK,    /* no glob applies */
    SCOPE_ALTERNATIVE, /* nothing applies: the link is known by its main name */
};

/* An interface, as sections are matched against it. */
struct target {
    const char *name;
    enum name_scope scope;
    const char *alternatives; /* of its link, as in struct link; may be NULL */
};

/* What the sections that match one name add up to. */
struct desired {
    bool active;
    struct settings settings;
    struct group_set joins;      /* may be a view into the configuration */
    struct group_set deliveries; /* delivered whatever the settings; may be a view too */
};

/* Frees the contents and leaves it empty. */
void config_clear(struct config *config);

/* Adds a note, unless it is there already. Past the limit, or for want of memory, it is dropped. */
void config_note(struct config *config, const char *format, ...) PRINTF(2, 3);

/* True if the service's sandbox hides this path. */
bool config_is_hidden(const char *path);

/* Opens a file that belongs to the configuration. The error says why the service may not. */
int config_open_file(struct config *config, const char *path, struct error *error);

/* Adds the contents of one file. Errors start with FILE:LINE. */
int config_parse(struct config *config, struct text *text, const char *file, struct error *error);

/* Reads a file and its drop-ins into an empty configuration. NULL is the optional default. */
int config_load(struct config *config, const char *path, struct error *error);

/* Refuses a configuration that is past a limit whatever links there are. */
int config_check_limits(const struct config *config, struct error *error);

/* Notes a file that gives the last section names or ports. */
int config_add_channel_file(struct config *config, const char *path, enum list_format format,
                            struct timespec modified, struct error *error);

/* True if a section is for this interface. */
bool config_matches(const struct section *section, struct target target);

/* True if a section makes this interface active. */
bool config_activates(const struct config *config, struct target target);

/* Returns the settings that the matching sections give an interface. */
struct settings config_settings(const struct config *config, struct target target);

/* Works out what is desired for an interface. The caller clears that, even after a failure. */
int config_resolve(const struct config *config, struct target target, struct desired *desired);

/* Frees the groups, and keeps the rest. */
void config_clear_desired(struct desired *desired);
