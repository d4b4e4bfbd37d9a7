#include "igmphctl/cli/channel_names.h"

#include "igmphctl/cli/output.h"
#include "lib/lists/list_index.h"

struct named_list {
    struct list list;
    bool applies; /* to the interface of the last search */
};

/* An older daemon refuses the method, and then there are no names. */
int channel_names_ask(struct cli *cli, json_t **files) {
    AUTO_JSON json_t *reply = NULL;
    const int r =
        cli->file_count > 0 ? 0 : cli_call(cli, NULL, "Configuration", json_object(), NULL, &reply);
    *files = json_incref(json_object_get(reply, "lists"));
    return r == -EREMOTE ? 0 : r;
}

enum leg channel_names_leg(const json_t *file) {
    const char *name = message_string(file, "leg");
    return !name ? LEG_NONE : strcmp(name, leg_name(LEG_A)) == 0 ? LEG_A : LEG_B;
}

/* The file may have been edited since the daemon took it, so a bad line is no reason to give up. */
static int read_list(struct list *list, const json_t *file, struct error *error) {
    struct list_file how = {message_string(file, "path"), .skips_bad = true};
    const char *format = message_string(file, "format");
    struct list_report report;
    list->keeps_channels = true;
    int r = how.path && format ? list_find_format(format, &how.format, error)
                               : FAIL(error, -EBADMSG, "igmphd did not name the file");
    if (r == 0)
        r = list_path_read(list, list_path_open(how.path, true, error), how, &report, error);
    list_keep_leg(list, channel_names_leg(file));
    return r < 0 ? r : list_index_make(list) < 0 ? FAIL_MEMORY(error) : 0;
}

int channel_names_load(struct channel_names *names, struct cli *cli, json_t *files, bool remarks) {
    names->asked = &cli->list;
    names->has_files = cli->file_count + json_array_size(files) > 0;
    names->files = json_incref(files);
    names->lists = calloc(json_array_size(files) + 1, sizeof(*names->lists));
    if (!names->lists)
        return FAIL_MEMORY(&cli->error);
    for (; names->count < json_array_size(files); names->count++) {
        const json_t *file = json_array_get(files, names->count);
        struct list *list = &names->lists[names->count].list;
        struct error error;
        const int r = read_list(list, file, &error);
        if (r < 0)
            list_clear(list);
        if (r < 0 && remarks)
            output_remark("the names and ports of a JoinFile= are missing: %s", error.text);
        else if (remarks && message_flag(file, "changed"))
            output_remark("%s has changed, so its names and ports may not fit what is joined; "
                          "`igmphctl reload` applies it",
                          message_string(file, "path"));
    }
    return 0;
}

int channel_names_open(struct channel_names *names, struct cli *cli) {
    AUTO_JSON json_t *files = NULL;
    const int r = channel_names_ask(cli, &files);
    return r < 0 ? r : channel_names_load(names, cli, files, true);
}

static void turn_to(struct channel_names *names, const char *interface) {
    if (strcmp(names->interface, interface) == 0)
        return;
    snprintf(names->interface, sizeof(names->interface), "%s", interface);
    for (size_t i = 0; i < names->count; i++) {
        const json_t *interfaces = json_object_get(json_array_get(names->files, i), "interfaces");
        names->lists[i].applies = false;
        FOR_EACH_JSON (item, interfaces) {
            const char *name = json_string_value(item);
            names->lists[i].applies |= name && strcmp(name, interface) == 0;
        }
    }
}

/* Adds each configured channel that `asked` may mean, or else `asked` as it is. */
static int refine(struct channels *out, struct channel asked, const struct channels *configured) {
    const size_t before = out->count;
    int r = 0;
    for (size_t i = 0; r == 0 && i < configured->count; i++) {
        struct channel both = configured->all[i];
        both.source = both.source != SOURCE_ANY ? both.source : asked.source;
        both.port = both.port != PORT_ANY ? both.port : asked.port;
        both.is_for_program = asked.is_for_program;
        if (channel_matches(&asked, both.source, both.port))
            r = channels_add(out, both);
    }
    return r == 0 && out->count == before ? channels_add(out, asked) : r;
}

int channel_names_find(struct channel_names *names, struct membership_key key) {
    struct channels *asked = &names->scratch[0];
    struct channels *configured = &names->scratch[1];
    names->found.count = asked->count = configured->count = 0;
    turn_to(names, key.interface);
    int r = list_index_find(names->asked, key.interface, key.group, asked);
    if (r == 0 && asked->count == 0)
        r = channels_add(asked, (struct channel){key.group});
    for (size_t i = 0; r == 0 && i < names->count; i++)
        if (names->lists[i].applies)
            r = list_index_find(&names->lists[i].list, key.interface, key.group, configured);
    for (size_t i = 0; r == 0 && i < asked->count; i++) {
        struct channel channel = asked->all[i];
        const size_t sources = channel.source == SOURCE_ANY ? key.source_count : 0;
        for (size_t j = 0; r == 0 && j < MAX(sources, 1); j++) {
            channel.source = sources > 0 ? key.sources[j] : channel.source;
            r = refine(&names->found, channel, configured);
        }
    }
    channels_normalise(&names->found);
    return r;
}

const struct list *channel_names_list(const struct channel_names *names, size_t index) {
    return index == 0 ? names->asked : index <= names->count ? &names->lists[index - 1].list : NULL;
}

void channel_names_clear(struct channel_names *names) {
    for (size_t i = 0; i < names->count; i++)
        list_clear(&names->lists[i].list);
    free(names->lists);
    json_decref(names->files);
    channels_clear(&names->found);
    channels_clear(&names->scratch[0]);
    channels_clear(&names->scratch[1]);
    *names = (struct channel_names){0};
}
