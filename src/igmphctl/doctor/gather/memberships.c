#include "igmphctl/doctor/gather/memberships.h"

#include "lib/linux/proc_file.h"

struct kernel_memberships {
    struct trace *trace;
    const struct group_set *groups;
    struct kernel_group row;
    int failure;
};

static int compare_places(const void *a, const void *b) {
    const struct kernel_source *x = a;
    const struct kernel_source *y = b;
    return x->link != y->link ? COMPARE(x->link, y->link) : COMPARE(x->group, y->group);
}

static void read_source(void *context, const char *line) {
    struct kernel_memberships *kernel = context;
    struct trace *trace = kernel->trace;
    const struct kernel_source row = kernel_source_parse(line);
    if (row.link == 0 || !group_set_contains(kernel->groups, row.group))
        return;
    if (ARRAY_APPEND(trace->filters, trace->filter_count, trace->filter_capacity, row) < 0)
        kernel->failure = -ENOMEM;
}

static int read_sources(struct kernel_memberships *kernel) {
    struct trace *trace = kernel->trace;
    int revealing = kernel_sources_reveal();
    const int r = proc_file_read(KERNEL_SOURCES_FILE, read_source, kernel);
    util_close(&revealing);
    util_sort(trace->filters, trace->filter_count, sizeof(*trace->filters), compare_places);
    return r;
}

static struct holders holders_of(const struct trace *trace, const struct kernel_group *row) {
    size_t count;
    const size_t first =
        util_equal_range(&(struct kernel_source){row->link, row->group}, trace->filters,
                         trace->filter_count, sizeof(*trace->filters), compare_places, &count);
    return (struct holders){.by_kernel = true,
                            .kernel_sockets = row->sockets,
                            .filters = count > 0 ? trace->filters + first : NULL,
                            .filter_count = count};
}

static void read_membership(void *context, const char *line) {
    struct kernel_memberships *kernel = context;
    struct trace *trace = kernel->trace;
    struct kernel_group *row = &kernel->row;
    if (!kernel_group_parse(row, line) || kernel->failure < 0)
        return;
    kernel->failure = group_set_add(&trace->kernel_groups, row->group, row->group);
    const struct link *known = links_by_index(&trace->machine.links, row->link);
    if (!known || kernel->failure < 0 || !group_set_contains(kernel->groups, row->group))
        return;
    struct trace_link *link = trace_link_named(trace, known->name);
    kernel->failure = trace_add_membership(
        trace, (struct link_membership){link, row->group, holders_of(trace, row)});
    if (link)
        link->kernel_version = row->version;
}

int memberships_add(struct trace *trace, const struct group_set *groups) {
    struct kernel_memberships kernel = {trace, groups};
    int r = read_sources(&kernel);
    if (r == 0)
        r = proc_file_read(KERNEL_GROUPS_FILE, read_membership, &kernel);
    group_set_normalise(&trace->kernel_groups);
    return r < 0 ? r : kernel.failure;
}
