#include "igmphctl/cli/channel_text.h"

#include <locale.h>
#include <wchar.h>

#define WIDTH_MAX 32

/* The output is UTF-8 whatever the user's locale, so that is how it is measured. */
static int width_of(uint32_t character) {
    static locale_t unicode;
    if (character < 0x80)
        return 1;
    if (!unicode)
        unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    locale_t before = uselocale(unicode);
    const int width = wcwidth((wchar_t)character);
    uselocale(before);
    return width < 0 ? 1 : width;
}

/* Cuts escaped text to a width, and returns the width that it then has. */
static int cut(char *text, int width_max) {
    int width = 0;
    for (size_t left = strlen(text); left > 0;) {
        uint32_t character;
        const size_t size = escape_decode_utf8(text, left, &character);
        if (size == 0 || width + width_of(character) > width_max)
            break;
        width += width_of(character);
        text += size;
        left -= size;
    }
    *text = '\0';
    return width;
}

static int width_of_name(const char *name) {
    struct name_cell cell;
    escape_text(cell.text, sizeof(cell.text), name);
    return cut(cell.text, WIDTH_MAX);
}

static int width_of_list(const struct list *list) {
    int widest = 0;
    int of_group = 0;
    for (size_t i = 0; i < list->count && widest < WIDTH_MAX; i++) {
        const struct list_entry *entry = &list->entries[i];
        of_group = i > 0 && entry->first == entry[-1].first ? of_group : 0;
        if (!entry->name)
            continue;
        of_group +=
            (of_group > 0 ? (int)strlen(", ") : 0) + width_of_name(list_name_of(list, entry));
        widest = MAX(widest, MAX(of_group, (int)strlen("NAME")));
    }
    return MIN(widest, WIDTH_MAX);
}

int channel_text_width(const struct channel_names *names) {
    int widest = 0;
    for (size_t i = 0; channel_names_list(names, i); i++) {
        const int width = width_of_list(channel_names_list(names, i));
        widest = MAX(widest, width);
    }
    return widest;
}

int channel_text_name_width(const char *name) {
    return name ? MAX(width_of_name(name), (int)strlen("NAME")) : 0;
}

struct name_cell channel_text_cell(const char *name, int width) {
    struct name_cell cell;
    escape_text(cell.text, ESCAPED_SIZE(NAME_TEXT_MAX), name ? name : "-");
    const int padding = width - cut(cell.text, width) + (width > 0);
    const size_t length = strlen(cell.text);
    snprintf(cell.text + length, sizeof(cell.text) - length, "%*s", padding, "");
    return cell;
}

struct name_cell channel_text_names(const struct channels *channels) {
    struct name_cell all = {"-"};
    const char *shown[WIDTH_MAX];
    size_t count = 0;
    size_t length = 0;
    for (size_t i = 0; i < channels->count && length < NAME_TEXT_MAX && count < WIDTH_MAX; i++) {
        const char *name = channels->all[i].name;
        for (size_t j = 0; name && j < count; j++)
            name = strcmp(shown[j], name) == 0 ? NULL : name;
        if (!name)
            continue;
        shown[count++] = name;
        length += (size_t)snprintf(all.text + length, sizeof(all.text) - length, "%s%s",
                                   length > 0 ? ", " : "", name);
    }
    return all;
}

struct groups_text channel_text_address(const struct channel *channel) {
    struct groups_text out;
    group_text_write_with_port(
        out.text, (struct group_range){channel->group, channel->group, channel->source},
        channel->port);
    return out;
}

struct pair_text channel_text_pair(const struct channel legs[PAIR_LEGS]) {
    struct pair_text out;
    snprintf(out.text, sizeof(out.text), "%.47s=%.47s", channel_text_address(&legs[0]).text,
             channel_text_address(&legs[1]).text);
    return out;
}

int channel_text_find(struct channel_names *names, const json_t *object, struct error *error) {
    const char *interface = message_string(object, "interface");
    names->found.count = 0;
    if (!names->has_files || !message_string(object, "group"))
        return 0;
    const struct membership_key key = {interface ? interface : "",
                                       cli_address_of(json_object_get(object, "group"))};
    return channel_names_find(names, key) < 0 ? FAIL_MEMORY(error) : 0;
}

static json_t *describe_channel(struct channel channel) {
    return json_pack("{ss? so so}", "source",
                     channel.source != SOURCE_ANY ? address_format(channel.source).text : NULL,
                     "port", message_count(channel.port != 0, channel.port), "name",
                     message_text(channel.name));
}

void channel_text_add_fields(const struct channel_names *names, json_t *object) {
    if (!names->has_files)
        return;
    const char *name = NULL;
    json_t *channels = json_array();
    for (size_t i = 0; i < names->found.count; i++) {
        const struct channel channel = names->found.all[i];
        name = channel_first_name(name, channel.name);
        if (channel.name || channel.port != PORT_ANY)
            json_array_append_new(channels, describe_channel(channel));
    }
    json_object_set_new(object, "name", message_text(name));
    json_object_set_new(object, "channels", channels);
}

json_t *channel_text_describe(const char *interface, struct channel channel) {
    json_t *fields = json_pack("{so ss}", "interface", message_text(interface), "group",
                               address_format(channel.group).text);
    json_object_update_new(fields, describe_channel(channel));
    return fields;
}
