#include "igmphctl/mpegts/ts_sections.h"

#include "igmphctl/mpegts/ts_tables.h"

#include <bitstream/dvb/si.h>
#include <bitstream/mpeg/psi.h>

/* The tables with a CRC that have a PID of their own. */
static const struct fixed_table {
    uint16_t pid;
    uint8_t first_id, last_id;
} fixed_tables[] = {
    {PAT_PID, PAT_TABLE_ID, PAT_TABLE_ID},
    {SDT_PID, SDT_TABLE_ID_ACTUAL, SDT_TABLE_ID_ACTUAL},
    {SDT_PID, SDT_TABLE_ID_OTHER, SDT_TABLE_ID_OTHER},
    {BAT_PID, BAT_TABLE_ID, BAT_TABLE_ID},
    {CAT_PID, CAT_TABLE_ID, CAT_TABLE_ID},
    {NIT_PID, NIT_TABLE_ID_ACTUAL, NIT_TABLE_ID_OTHER},
    {EIT_PID, EIT_TABLE_ID_PF_ACTUAL, EIT_TABLE_ID_SCHED_OTHER_LAST},
    {TOT_PID, TOT_TABLE_ID, TOT_TABLE_ID},
};

static bool is_expected(const struct ts_pid *pid, uint8_t table) {
    if (table == PMT_TABLE_ID)
        return pid->has_pmt;
    FOR_EACH (fixed, fixed_tables, ARRAY_LENGTH(fixed_tables))
        if (fixed->pid == pid->id && fixed->first_id <= table && table <= fixed->last_id)
            return true;
    return false;
}

/* A loss of just 16 packets leaves the counter right, and is no fault of the sender's CRC. */
static void check_section(struct ts_content *content, const struct ts_pid *pid, uint8_t *section) {
    if (!is_expected(pid, psi_get_tableid(section)))
        content->errors[TR_PAT] += pid->id == PAT_PID;
    else if (psi_get_length(section) >= PSI_CRC_SIZE && psi_check_crc(section))
        ts_tables_read(content, pid->id, section);
    else
        content->errors[TR_CRC] += !pid->has_section_gap;
}

/* Takes from the bytes what belongs to one section. */
static void assemble(struct ts_content *content, struct ts_pid *pid, const uint8_t **bytes,
                     uint8_t *size) {
    AUTO_FREE uint8_t *section =
        psi_assemble_payload(&pid->section, &pid->section_size, bytes, size);
    if (section)
        check_section(content, pid, section);
}

void ts_sections_read(struct ts_content *content, struct ts_pid *pid, const uint8_t *packet,
                      const uint8_t *payload, uint8_t size) {
    const uint8_t counter = ts_get_cc(packet);
    const bool has_start = ts_get_unitstart(packet);
    if (pid->section && ts_check_duplicate(counter, pid->section_counter))
        return;
    if (ts_check_discontinuity(counter, pid->section_counter) || (has_start && payload[0] >= size))
        psi_assemble_reset(&pid->section, &pid->section_size);
    pid->section_counter = counter;
    if (has_start && payload[0] >= size)
        return;
    const uint8_t *rest = payload + has_start;
    uint8_t rest_size = has_start ? payload[0] : size;
    const uint8_t *start = rest + rest_size;
    if (pid->section && rest_size > 0)
        assemble(content, pid, &rest, &rest_size);
    if (!has_start)
        return;
    psi_assemble_reset(&pid->section, &pid->section_size);
    pid->has_section_gap = false;
    /* psi_assemble_payload() does not check that it got its buffer. */
    for (uint8_t left = (uint8_t)(payload + size - start);
         left > 0 && *start != UINT8_MAX && (pid->section = psi_private_allocate());)
        assemble(content, pid, &start, &left);
}
