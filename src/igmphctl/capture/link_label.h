/* What a link is called: by its name or, in a capture file, by what its frames say. */
#pragma once

#include "lib/base/util.h"

#define LINK_NAME_SIZE 16

enum link_tag {
    TAG_FILE_INTERFACE, /* of a pcapng file that has several, counted from 0 */
    TAG_IFINDEX,
    TAG_OUTER_VLAN,
    TAG_VLAN,
    TAG_COUNT,
};

/* Zeroed, it is that of a file which tells no links apart. */
struct link_label {
    char name[LINK_NAME_SIZE];
    uint32_t present; /* a bit for each tag that it has */
    uint32_t tags[TAG_COUNT];
};

/* Returns the name of the interface, or NULL in a file that has none. */
static inline const char *link_label_name(const struct link_label *label) {
    return label->name[0] ? label->name : NULL;
}

/* Gives a label a tag. */
static inline void link_label_set(struct link_label *label, enum link_tag tag, uint32_t number) {
    label->present |= 1U << tag;
    label->tags[tag] = number;
}

/* Returns the name of a tag in JSON and in metrics, or NULL if the label does not have it. */
static inline const char *link_label_key(const struct link_label *label, size_t tag) {
    static const char *const keys[] = {"file_interface", "ifindex", "outer_vlan", "vlan"};
    return label->present & 1U << tag ? keys[tag] : NULL;
}

/* Orders labels by their names, and then by their tags. */
static inline int link_label_compare(const struct link_label *a, const struct link_label *b) {
    int order = strcmp(a->name, b->name);
    for (size_t tag = 0; order == 0 && tag < TAG_COUNT; tag++)
        order = COMPARE(a->tags[tag], b->tags[tag]);
    return order != 0 ? order : COMPARE(a->present, b->present);
}

struct link_text {
    char text[128];
};

/* Returns the name and the tags, each with `equals` before its number. It is not yet escaped. */
static inline struct link_text link_label_text(const struct link_label *label, char equals) {
    struct link_text out;
    int used = snprintf(out.text, sizeof(out.text), "%s", label->name);
    for (size_t tag = 0; tag < TAG_COUNT; tag++)
        if (link_label_key(label, tag))
            used +=
                snprintf(out.text + used, sizeof(out.text) - (size_t)used, "%s%s%c%u",
                         used > 0 ? "," : "", link_label_key(label, tag), equals, label->tags[tag]);
    return out;
}
