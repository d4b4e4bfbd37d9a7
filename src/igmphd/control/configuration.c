/* The method Configuration: where the files of the running configuration are. */
#include "igmphd/control/methods.h"
#include "igmphd/control/session.h"

/* A copy of the configuration does not say when its files were read. */
static json_t *describe_file(const struct config *config, const struct channel_file *file) {
    const struct timespec modified = list_path_modified(file->path);
    const bool changed = !config->is_copy && (modified.tv_sec != file->modified.tv_sec ||
                                              modified.tv_nsec != file->modified.tv_nsec);
    return json_pack("{so ss s[] sf sb ss*}", "path", message_text(file->path), "format",
                     list_format_name(file->format), "interfaces", "modified",
                     (double)modified.tv_sec + (double)modified.tv_nsec / 1e9, "changed", changed,
                     "leg", leg_name(config->sections[file->section].leg));
}

/* Several sections may name one file, which is then listed once for each leg. */
static int add_interface(json_t *by_path, const struct config *config,
                         const struct channel_file *file, const char *name) {
    AUTO_FREE char *key =
        text_format("%d:%d:%s", file->format, config->sections[file->section].leg, file->path);
    if (!key)
        return -ENOMEM;
    if (!json_object_get(by_path, key))
        json_object_set_new_nocheck(by_path, key, describe_file(config, file));
    json_t *names = json_object_get(json_object_get(by_path, key), "interfaces");
    AUTO_JSON json_t *text = message_text(name);
    return json_equal(text, json_array_get(names, json_array_size(names) - 1))
               ? 0
               : json_array_append(names, text);
}

void control_configuration(struct peer *peer, UNUSED const json_t *parameters, void *context) {
    const struct engine *engine = ((const struct sessions *)context)->engine;
    const struct config *config = &engine->config;
    AUTO_JSON json_t *by_path = json_object();
    AUTO_JSON json_t *lists = json_array();
    AUTO_FREE char *path =
        text_absolute_path(engine->config_path ? engine->config_path : CONFIG_DEFAULT_PATH);
    int r = path && lists ? 0 : -ENOMEM;
    for (size_t i = 0; config->channel_file_count > 0 && i < engine->iface_count; i++) {
        const struct iface *iface = engine->ifaces[i];
        const struct target target = iface_target(engine, iface->name);
        for (size_t j = 0; r == 0 && iface->configured && j < config->channel_file_count; j++) {
            const struct channel_file *file = &config->channel_files[j];
            if (config_matches(&config->sections[file->section], target))
                r = add_interface(by_path, config, file, iface->name);
        }
    }
    const char *key;
    json_t *file;
    json_object_foreach (by_path, key, file)
        r |= json_array_append(lists, file);
    struct error error;
    if (r < 0)
        peer_fail(peer, FAIL_MEMORY(&error), &error);
    else
        peer_reply(peer, json_pack("{so sO}", "path", message_text(path), "lists", lists));
}
