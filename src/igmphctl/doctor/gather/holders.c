#include "igmphctl/doctor/gather/holders.h"

bool holders_want(const struct holders *holders, uint32_t source) {
    return holders->source_count == 0 || bsearch(&source, holders->sources, holders->source_count,
                                                 sizeof(source), address_compare);
}

static bool is_a_programs(const struct holders *holders, const struct kernel_source *filter) {
    const bool is_delivered =
        holders->delivered && holders->source_count > 0 && holders_want(holders, filter->source);
    return filter->sockets > (is_delivered ? 1U : 0U);
}

static struct kernel_source filter_of(const struct holders *holders, uint32_t source) {
    for (size_t i = 0; i < holders->filter_count; i++)
        if (holders->filters[i].source == source)
            return holders->filters[i];
    return (struct kernel_source){0};
}

static uint32_t program_source_beside(const struct holders *holders, uint32_t source) {
    for (size_t i = 0; i < holders->filter_count; i++)
        if (holders->filters[i].source != source && is_a_programs(holders, &holders->filters[i]))
            return holders->filters[i].source;
    return 0;
}

uint32_t holders_program_source(const struct holders *holders) {
    return program_source_beside(holders, 0);
}

bool holders_program_may_refuse(const struct holders *holders, uint32_t source) {
    return program_source_beside(holders, source) != 0 || filter_of(holders, source).blocking > 0;
}

bool holders_kernel_may_refuse(const struct holders *holders, uint32_t source) {
    const struct kernel_source own = filter_of(holders, source);
    uint64_t naming = 0; /* at least as many as the sockets that name sources */
    for (size_t i = 0; i < holders->filter_count; i++)
        naming += holders->filters[i].sockets;
    return own.sockets == 0 && naming + own.blocking >= MAX(holders->kernel_sockets, 1);
}

bool holders_ask_for_others(const struct holders *holders, uint32_t source) {
    if (filter_of(holders, source).sockets > 0)
        return false;
    return holders->source_count > 0 ? !holders_want(holders, source)
                                     : holders_program_source(holders) != 0;
}
