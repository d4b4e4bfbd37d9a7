/* The verb save. The daemon's sandbox lets it write no configuration, so that is done here. */
#include "igmphctl/cli/output.h"
#include "igmphctl/cli/verb.h"
#include "lib/config/saved.h"

struct options {
    bool dry_run;
};

struct runtime_joins {
    struct saved_joins *all;
    size_t count, capacity;
};

static void runtime_joins_clear(struct runtime_joins *runtime) {
    for (size_t i = 0; i < runtime->count; i++) {
        group_set_clear(&runtime->all[i].plain);
        group_set_clear(&runtime->all[i].delivered);
    }
    free(runtime->all);
}

/* They come in the order of their interfaces. A name that is not UTF-8 comes escaped. */
static int add_join(struct cli *cli, json_t *join, void *context) {
    struct runtime_joins *runtime = context;
    const char *interface = message_string(join, "interface");
    if (!interface || strlen(interface) >= IF_NAMESIZE || strstr(interface, "\\x"))
        return FAIL(&cli->error, -EINVAL,
                    "cannot save the joins on %s, whose name is not text; save the others with -i",
                    interface ? interface : "an interface");
    if (runtime->count == 0 || strcmp(runtime->all[runtime->count - 1].interface, interface) != 0) {
        if (ARRAY_RESERVE(runtime->all, runtime->capacity, runtime->count + 1) < 0)
            return FAIL_MEMORY(&cli->error);
        runtime->all[runtime->count] = (struct saved_joins){0};
        snprintf(runtime->all[runtime->count++].interface, IF_NAMESIZE, "%s", interface);
    }
    struct saved_joins *joins = &runtime->all[runtime->count - 1];
    const json_t *items = json_object_get(join, "groups");
    int r = 0;
    for (size_t i = 0; r == 0 && i < json_array_size(items); i++)
        r = group_text_parse(message_flag(join, "deliver") ? &joins->delivered : &joins->plain,
                             output_item(items, i).text, &cli->error);
    return r;
}

static uint64_t normalise(struct runtime_joins *runtime) {
    uint64_t groups = 0;
    FOR_EACH (joins, runtime->all, runtime->count) {
        group_set_normalise(&joins->plain);
        group_set_normalise(&joins->delivered);
        groups += group_set_size(&joins->plain) + group_set_size(&joins->delivered);
    }
    return groups;
}

static size_t count_lines(const char *text) {
    size_t lines = 0;
    for (; (text = strchr(text, '\n')); text++)
        lines++;
    return lines;
}

static void print_lines(const char *text) {
    for (size_t length; *text; text += length + (text[length] != '\0')) {
        length = strcspn(text, "\n");
        AUTO_FREE char *line = strndup(text, length);
        AUTO_FREE char *safe = malloc(ESCAPED_SIZE(length) + 4);
        puts(line && safe ? escape_text(safe, ESCAPED_SIZE(length) + 4, text_untab(line)) : "");
    }
}

static void print_outcome(const struct saved *saved, uint64_t groups, bool dry_run) {
    const struct safe_text path = output_text(saved->path);
    if (groups == 0) {
        puts("there are no runtime joins to save");
    } else if (saved->added == 0) {
        printf("%s has every runtime join already\n", path.text);
    } else if (dry_run) {
        output_remark("this would be %s %s", saved->exists ? "added to" : "written to",
                      saved->path);
        print_lines(saved->addition + 1);
    } else {
        printf("saved %ju group%s in %s\n", (uintmax_t)saved->added, util_plural(saved->added),
               path.text);
        if (saved->exists)
            printf("To undo this, remove the lines from %zu on", count_lines(saved->before) + 1);
        else
            fputs("To undo this, remove that file", stdout);
        puts(", and run `igmphctl reload`.");
    }
}

static int run(struct cli *cli, const void *given) {
    const struct options *options = given;
    CLEANUP(runtime_joins_clear) struct runtime_joins runtime = {0};
    CLEANUP(saved_clear) struct saved saved = SAVED_INIT;
    AUTO_JSON json_t *reply = NULL;
    int r = cli_read_interface(cli);
    if (r == 0)
        r = cli_call(cli, NULL, "Configuration", json_object(), NULL, &reply);
    if (r == 0)
        r = cli_stream(cli, cli->interface, "ListJoins", NULL, "joins", add_join, &runtime);
    const char *config_path = message_string(reply, "path");
    if (r < 0 || !config_path)
        return r < 0 ? r : FAIL(&cli->error, -EBADMSG, "igmphd did not name its configuration");
    const uint64_t groups = normalise(&runtime);
    r = saved_open(&saved, config_path, groups > 0 && !options->dry_run, &cli->error);
    if (r == 0)
        r = saved_plan(&saved, runtime.all, runtime.count, &cli->error);
    if (r == 0 && saved.added > 0 && !options->dry_run)
        r = saved_write(&saved, &cli->error);
    if (r < 0) {
        error_append(&cli->error, "; nothing was saved");
        return r;
    }
    if (!cli->json) {
        print_outcome(&saved, groups, options->dry_run);
        return 0;
    }
    AUTO_JSON json_t *outcome =
        json_pack("{so sI sI so sb}", "file", message_text(saved.path), "groups",
                  (json_int_t)groups, "added", (json_int_t)saved.added, "text",
                  message_text(saved.addition), "written", saved.added > 0 && !options->dry_run);
    output_json_line(outcome);
    return 0;
}

const struct verb verb_save = {
    .name = "save",
    .run = run,
    VERB_OPTIONS(OPTION_INTERFACE, OPTION_FLAG("dry-run", dry_run)),
    VERB_DEFAULTS(.dry_run = false),
    .synopsis = "[-i IFACE] [--dry-run]",
    .summary = "keep the joins through a reboot",
    .details = "It adds what `igmphctl join` has joined, with sources and delivery, to the "
               "drop-in\n" SAVED_NAME
               " of the running configuration. It never removes anything from that.\n\n" HELP_ONLY
               "      --dry-run          only print what would be added\n"
               "\nExample:\n  igmphctl join --deliver eth0 239.1.1.1\n  sudo igmphctl save\n",
};
