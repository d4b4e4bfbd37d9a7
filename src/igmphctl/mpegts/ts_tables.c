#include "igmphctl/mpegts/ts_tables.h"

#include "igmphctl/mpegts/dvb_text.h"
#include "igmphctl/mpegts/stream_types.h"
#include "lib/base/wire.h"

#include <bitstream/dvb/si.h>
#include <bitstream/mpeg/psi.h>

enum {
    TAG_SERVICE = 0x48,
    NO_PCR = 0x1fff,
};

/* Returns the place of the CRC. */
static uint8_t *end_of(uint8_t *section) {
    return section + PSI_HEADER_SIZE + psi_get_length(section) - PSI_CRC_SIZE;
}

/*
 * Returns what follows an item of `size` bytes, whose last two give the length of its descriptors.
 * Returns NULL if any of that lies beyond the end, or if the descriptors do not fill their length.
 */
static uint8_t *skip_item(uint8_t *item, size_t size, const uint8_t *end) {
    if ((size_t)(end - item) < size)
        return NULL;
    const uint8_t *descriptors = item + size - DESCS_HEADER_SIZE;
    size += descs_get_length(descriptors);
    return (size_t)(end - item) >= size && descs_validate(descriptors) ? item + size : NULL;
}

static struct ts_service *add_service(struct ts_content *content, uint16_t id) {
    struct ts_report *report = &content->report;
    struct ts_service *all =
        report->service_count < TS_SERVICES_MAX
            ? reallocarray(report->services, report->service_count + 1, sizeof(*all))
            : NULL;
    if (!all)
        return NULL;
    report->services = all;
    size_t index = report->service_count++;
    for (; index > 0 && all[index - 1].id > id; index--)
        all[index] = all[index - 1];
    all[index] = (struct ts_service){id, TS_NO_PID, TS_NO_PID, .pmt = {content->seen_s}};
    return &all[index];
}

static bool pat_has(uint8_t *pat, uint16_t id) {
    for (uint8_t *entry = pat + PAT_HEADER_SIZE; entry < end_of(pat); entry += PAT_PROGRAM_SIZE)
        if (patn_get_program(entry) == id)
            return true;
    return false;
}

/* Each section of a PAT replaces the programs that it had before. */
static void read_pat(struct ts_content *content, uint8_t *pat) {
    struct ts_report *report = &content->report;
    const uint8_t number = psi_get_section(pat);
    for (size_t i = report->service_count; i-- > 0;) {
        struct ts_service *service = &report->services[i];
        if ((service->pat_section == number || service->pat_section > psi_get_lastsection(pat)) &&
            !pat_has(pat, service->id)) {
            ts_report_remove(report, service);
            content->has_changed_tables = true;
            content->has_too_many_services = false;
        }
    }
    for (uint8_t *entry = pat + PAT_HEADER_SIZE; entry < end_of(pat); entry += PAT_PROGRAM_SIZE) {
        const uint16_t id = patn_get_program(entry);
        struct ts_service *service = ts_report_find(report, id);
        if (id == 0) /* this entry gives the PID of the NIT */
            continue;
        if (!service && !(service = add_service(content, id))) {
            content->has_too_many_services = true;
            continue;
        }
        content->has_changed_tables |= service->pmt_pid != patn_get_pid(entry);
        service->pmt_pid = patn_get_pid(entry);
        service->pat_section = number;
    }
}

static size_t room_for_pids(const struct ts_report *report, const struct ts_service *service) {
    size_t room = TS_LISTED_PIDS_MAX + service->pid_count;
    FOR_EACH (each, report->services, report->service_count)
        room -= each->pid_count;
    return room;
}

/* Decoders take the entries up to one that is malformed, and so does this. */
static void read_pmt(struct ts_content *content, struct ts_service *service, uint8_t *pmt) {
    struct service_pid pids[PSI_MAX_SIZE / PMT_ES_SIZE];
    size_t count = 0;
    const size_t room = room_for_pids(&content->report, service);
    const size_t start = PMT_HEADER_SIZE + pmt_get_desclength(pmt);
    uint8_t *end = end_of(pmt);
    for (uint8_t *entry = pmt + MIN(start, (size_t)(end - pmt)), *next;
         (next = skip_item(entry, PMT_ES_SIZE, end)); entry = next)
        pids[count++] = stream_types_describe(entry);
    free(service->pids);
    service->pids = count > 0 && count <= room ? reallocarray(NULL, count, sizeof(*pids)) : NULL;
    service->pid_count = service->pids ? count : 0;
    if (service->pids)
        memcpy(service->pids, pids, count * sizeof(*pids));
    service->pcr_pid = pmt_get_pcrpid(pmt) == NO_PCR ? TS_NO_PID : pmt_get_pcrpid(pmt);
    service->has_pmt = content->has_changed_tables = true;
}

static void rename_service(struct ts_service *service, uint8_t *entry, uint16_t network) {
    uint8_t *descriptor;
    for (uint16_t i = 0; (descriptor = descs_get_desc(sdtn_get_descs(entry), i)); i++) {
        if (desc_get_tag(descriptor) != TAG_SERVICE || !desc48_validate(descriptor))
            continue;
        uint8_t size;
        const uint8_t *text = desc48_get_service(descriptor, &size);
        free(service->name);
        service->name = dvb_text_decode(text, size, network);
        text = desc48_get_provider(descriptor, &size);
        free(service->provider);
        service->provider = dvb_text_decode(text, size, network);
        return;
    }
}

static void read_sdt(struct ts_report *report, uint8_t *sdt, uint32_t crc) {
    bool has_renamed = false;
    for (uint8_t *entry = sdt + SDT_HEADER_SIZE, *next;
         (next = skip_item(entry, SDT_SERVICE_SIZE, end_of(sdt))); entry = next) {
        struct ts_service *service = ts_report_find(report, sdtn_get_sid(entry));
        if (!service || service->sdt_crc == crc)
            continue;
        service->sdt_crc = crc;
        rename_service(service, entry, sdt_get_onid(sdt));
        has_renamed = true;
    }
    if (has_renamed)
        ts_report_set_title(report);
}

/* A table that has not changed has the same CRC, and is not read again. */
void ts_tables_read(struct ts_content *content, uint16_t pid, uint8_t *section) {
    if (!psi_get_syntax(section) || !psi_validate(section) ||
        psi_get_length(section) > PSI_MAX_SIZE || !psi_get_current(section))
        return;
    const uint8_t table = psi_get_tableid(section);
    const size_t size = (size_t)(end_of(section) - section);
    const uint32_t crc = wire_get32(section + size);
    struct ts_service *service;
    if (table == PAT_TABLE_ID && (size - PAT_HEADER_SIZE) % PAT_PROGRAM_SIZE == 0) {
        ts_content_sight(content, &content->pat, TR_PAT);
        if (crc != content->pat_crc)
            read_pat(content, section);
        content->pat_crc = crc;
    } else if (table == PMT_TABLE_ID && size >= PMT_HEADER_SIZE &&
               (service = ts_report_find(&content->report, pmt_get_program(section))) &&
               service->pmt_pid == pid) {
        ts_content_sight(content, &service->pmt, TR_PMT);
        content->pmt_s = content->seen_s;
        if (!service->has_pmt || crc != service->pmt_crc)
            read_pmt(content, service, section);
        service->pmt_crc = crc;
    } else if (table == SDT_TABLE_ID_ACTUAL && size >= SDT_HEADER_SIZE) {
        read_sdt(&content->report, section, crc);
    }
    content->has_cat |= table == CAT_TABLE_ID;
}
