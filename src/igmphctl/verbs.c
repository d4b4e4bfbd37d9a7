#include "igmphctl/verbs.h"

#include "lib/base/suggest.h"

const struct verb *const verbs[] = {
    &verb_join,    &verb_leave,      &verb_save,    &verb_list,    &verb_status,
    &verb_reload,  &verb_send,       &verb_recv,    &verb_monitor, &verb_doctor,
    &verb_top,     &verb_watch,      &verb_report,  &verb_scan,    &verb_measure,
    &verb_emulate, &verb_neighbours, &verb_metrics, NULL,
};

int verbs_find(const char *name, const struct verb **verb, struct error *error) {
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; verbs[i]; i++) {
        if (strcmp(name, verbs[i]->name) == 0) {
            *verb = verbs[i];
            return 0;
        }
        suggest_offer(&suggestion, verbs[i]->name);
    }
    error_format(error, "unknown verb %.40s", name);
    if (suggestion.distance <= 2)
        error_append(error, "; did you mean %s?", suggestion.nearest);
    return CLI_USAGE;
}

void verbs_print_help(const struct verb *verb) {
    if (verb) {
        printf("Usage: igmphctl %s %s\n%c%s.\n\n%s", verb->name, verb->synopsis,
               verb->summary[0] - 'a' + 'A', verb->summary + 1, verb->details);
        return;
    }
    puts("Usage: igmphctl [OPTION]... VERB ...\nControl igmphd, the IGMP host daemon.\n\nVerbs:");
    for (size_t i = 0; verbs[i]; i++)
        printf("  %-10s %s\n", verbs[i]->name, verbs[i]->summary);
    puts("\nOptions, before or after the verb:\n"
         "  -s, --socket PATH  the daemon's socket (default $IGMPHD_SOCKET, or\n"
         "                     " VARLINK_RUNTIME_DIR "/" VARLINK_SOCKET_NAME ")\n"
         "  -j, --json         print JSON\n"
         "  -h, --help         show this help, or that of the verb\n"
         "  -V, --version      show the version\n"
         "\nWrite GROUPS in these forms, with spaces or commas between them. The interface\n"
         "may stand before or after them.\n"
         "  239.1.1.1   239.1.0.0/16   239.1.1.1-239.1.1.50   239.1.1.1+50\n"
         "To take one sender only, put it in front: 198.51.100.7@232.1.1.1\n"
         "A port or a URL, as in udp://@239.1.1.1:5000, works too.\n"
         "\nExamples:\n"
         "  igmphctl join --deliver eth0 239.1.1.1 239.2.0.0/24\n"
         "  igmphctl list\n"
         "  sudo igmphctl doctor 239.1.1.1:5000\n"
         "\nExit status: 0 done, 1 refused or failed, 2 usage, 3 daemon not reachable.");
}
