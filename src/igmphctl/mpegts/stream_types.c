#include "igmphctl/mpegts/stream_types.h"

#include <bitstream/mpeg/psi.h>

enum {
    TAG_REGISTRATION = 0x05,
    TAG_LANGUAGE = 0x0a,
    TAG_EXTENSION = 0x7f,
    FORMAT_SIZE = 4,
    LANGUAGE_SIZE = 4,
};

/* MPEG-1, -2 and -4, AVC, JPEG 2000, HEVC, JPEG XS, VVC, AVS, Dirac, AVS2, AVS3 and VC-1. */
static const uint8_t video_types[] = {0x01, 0x02, 0x10, 0x1b, 0x21, 0x24, 0x32,
                                      0x33, 0x42, 0xd1, 0xd2, 0xd4, 0xea};
/* MPEG-1 and -2, AAC in its three forms, MPEG-H, AC-3 and E-AC-3. */
static const uint8_t audio_types[] = {0x03, 0x04, 0x0f, 0x11, 0x1c, 0x2d, 0x81, 0x87};
/* DVB's descriptors of AC-3, E-AC-3, DTS and AAC, and its extensions for DTS-HD and AC-4. */
static const uint8_t audio_tags[] = {0x6a, 0x7a, 0x7b, 0x7c};
static const uint8_t audio_extensions[] = {0x0e, 0x15};
static const char video_formats[][FORMAT_SIZE] = {"AV01", "HEVC", "VC-1"};
static const char audio_formats[][FORMAT_SIZE] = {"AC-3", "AC-4", "BSSD", "DTS1",
                                                  "DTS2", "DTS3", "EAC3", "Opus"};

#define IS_AMONG(byte, list) (memchr(list, byte, sizeof(list)) != NULL)

static bool has_format(const uint8_t *descriptor, const char (*formats)[FORMAT_SIZE],
                       size_t count) {
    if (desc_get_tag(descriptor) != TAG_REGISTRATION || desc_get_length(descriptor) < FORMAT_SIZE)
        return false;
    for (size_t i = 0; i < count; i++)
        if (memcmp(descriptor + DESC_HEADER_SIZE, formats[i], FORMAT_SIZE) == 0)
            return true;
    return false;
}

static enum pid_kind kind_of_private_data(const uint8_t *descriptor) {
    if (has_format(descriptor, video_formats, ARRAY_LENGTH(video_formats)))
        return PID_VIDEO;
    const bool is_audio =
        IS_AMONG(desc_get_tag(descriptor), audio_tags) ||
        has_format(descriptor, audio_formats, ARRAY_LENGTH(audio_formats)) ||
        (desc_get_tag(descriptor) == TAG_EXTENSION && desc_get_length(descriptor) > 0 &&
         IS_AMONG(descriptor[DESC_HEADER_SIZE], audio_extensions));
    return is_audio ? PID_AUDIO : PID_OTHER;
}

struct service_pid stream_types_describe(uint8_t *entry) {
    const uint8_t type = pmtn_get_streamtype(entry);
    struct service_pid pid = {pmtn_get_pid(entry), IS_AMONG(type, video_types)   ? PID_VIDEO
                                                   : IS_AMONG(type, audio_types) ? PID_AUDIO
                                                                                 : PID_OTHER};
    uint8_t *descriptor;
    for (uint16_t i = 0; (descriptor = descs_get_desc(pmtn_get_descs(entry), i)); i++) {
        if (type == PMT_STREAMTYPE_PRIVATE_PES && pid.kind == PID_OTHER)
            pid.kind = (uint8_t)kind_of_private_data(descriptor);
        if (desc_get_tag(descriptor) == TAG_LANGUAGE &&
            desc_get_length(descriptor) >= LANGUAGE_SIZE)
            pid.is_optional = desc0an_get_audiotype(descriptor + DESC_HEADER_SIZE) > 0;
    }
    pid.is_optional = pid.kind == PID_OTHER || (pid.kind == PID_AUDIO && pid.is_optional);
    return pid;
}
