#include "lib/igmp/random.h"
#include "lib/lists/cell_number.h"
#include "lib/lists/list_index.h"
#include "lib/lists/m3u.h"
#include "lib/lists/read.h"
#include "test.h"

#define AUTO_LIST CLEANUP(list_clear)

static int read_as(struct list *list, const char *bytes, struct list_file file,
                   struct list_report *report, struct error *error) {
    CLEANUP(text_clear) struct text text = {0};
    assert_int_equal(text_decode(&text, bytes, strlen(bytes), error), 0);
    const int r = list_read(list, &text, file, report, error);
    assert_int_equal(list_finish(list), 0);
    return r;
}

static int read_text(struct list *list, const char *bytes, enum list_format format,
                     struct list_report *report, struct error *error) {
    return read_as(list, bytes, (struct list_file){"f", format}, report, error);
}

static size_t skips(const struct list_report *report) {
    size_t count = 0;
    for (enum list_skip why = 0; why < SKIP_COUNT; why++)
        count += report->skipped[why];
    return count;
}

/* Gives the channels as ITEM=NAME, in the order of the text, with a space after each. */
static char *channels_of(const char *text, bool skips_bad, size_t *skipped) {
    AUTO_LIST struct list list = {.keeps_channels = true};
    struct list_report report;
    struct error error;
    if (read_as(&list, text, (struct list_file){"f", LIST_GUESS, skips_bad}, &report, &error) < 0)
        fail_msg("%s: %s", text, error.text);
    *skipped = skips(&report);
    char *written;
    size_t size;
    FILE *out = open_memstream(&written, &size);
    for (size_t i = 0; i < list.count; i++) {
        const struct list_entry *entry = &list.entries[i];
        const char *name = list_name_of(&list, entry);
        const uint32_t *sources;
        for (size_t j = 0, count = list_sources_of(&list, entry, &sources); j < count; j++) {
            char item[RANGE_TEXT_SIZE];
            group_text_write_with_port(
                item, (struct group_range){entry->first, entry->last, sources[j]}, entry->port);
            fprintf(out, "%s%s%s ", item, name ? "=" : "", name ? name : "");
        }
    }
    fclose(out);
    return written;
}

struct example {
    const char *text, *channels;
    size_t skips;
};

static void assert_examples(const struct example *examples, size_t count, bool skips_bad) {
    for (size_t i = 0; i < count; i++) {
        size_t skipped;
        AUTO_FREE char *channels = channels_of(examples[i].text, skips_bad, &skipped);
        if (strcmp(channels, examples[i].channels) != 0 || skipped != examples[i].skips)
            fail_msg("%s\ngave %s, and skipped %zu", examples[i].text, channels, skipped);
    }
}

TEST(test_ports_names_and_sources_stay_with_their_groups) {
    static const struct example examples[] = {
        {"239.1.1.1 5000 News\n239.1.1.3\t5002\tSport\t7",
         "239.1.1.1:5000=News 239.1.1.3:5002=Sport "},
        {"239.1.1.1,101,News\n\"239.1.1.3\",\"Sport, HD\"", "239.1.1.1=News 239.1.1.3=Sport, HD "},
        {"239.1.1.1;News\nrtp://239.1.1.3:1|Sport|x", "239.1.1.1=News 239.1.1.3:1=Sport "},
        {"239.1.1.1; #DIV/0!; 239.1.1.3\n#N/A,239.1.1.5\n#BBC,239.1.1.7",
         "239.1.1.1 239.1.1.3 239.1.1.5 "},
        {"239.1.1.1#239.1.1.3\n239.1.1.5 # 239.1.1.7", "239.1.1.1 239.1.1.5 ", 1},
        {"A,http://r.example/a#rtp://239.1.1.1:1$x#rtp://239.1.1.3:2",
         "239.1.1.1:1=A 239.1.1.3:2=A ", 1},
        {"A,udp://239.1.1.1:1?sources=10.0.0.2,10.0.0.1&ttl=2",
         "10.0.0.1@239.1.1.1:1=A 10.0.0.2@239.1.1.1:1=A "},
        {"udp://239.1.1.1:1?sources=10.0.0.1,239.1.1.3", "10.0.0.1@239.1.1.1:1 239.1.1.3 "},
        {"udp://239.1.1.1:99999?block=10.0.0.1&fec=239.1.1.3", "239.1.1.1 ", 3},
        {"新闻，综合，rtp://239.1.1.1:1\n239.1.1.3；239.1.1.5",
         "239.1.1.1:1=新闻，综合 239.1.1.3 239.1.1.5 "},
        {"[HD] One,239.1.1.1\n#EXTINF:0,Two\nudp://@239.1.1.3:1",
         "239.1.1.1=[HD] One 239.1.1.3:1=Two "},
        {"#1 Hits,239.1.1.1\n#239.1.1.3\n239.1.1.5:1/udp 1 *\n239.1.1.7:1/udp",
         "239.1.1.5:1 239.1.1.7:1 ", 1},
        {"Sport,#genre#\n2000,239.1.1.1", "239.1.1.1=2000 "},
        {"1,239.1.1.1,One\n2,239.1.1.3,Two", "239.1.1.1=One 239.1.1.3=Two "},
        {"Port,Switch port,Source port,Group,Rate\n5 000,24,9,239.1.1.1,8000\nx,,,239.1.1.3,8000",
         "239.1.1.1:5000 239.1.1.3 ", 1},
        {"Src A,Group A,Src B,Group B,Note\n10.0.0.1,239.1.1.1,10.0.0.2,,239.1.1.3",
         "10.0.0.1@239.1.1.1 10.0.0.2@239.1.1.1 10.0.0.1@239.1.1.3 10.0.0.2@239.1.1.3 "},
        {"Src,Src,Group,Group\n10.0.0.1,10.0.0.2,239.1.1.1,239.1.1.3\n10.0.0.1,10.0.0.2,239.1.1.5",
         "10.0.0.1@239.1.1.1 10.0.0.2@239.1.1.3 10.0.0.1@239.1.1.5 ", 1},
        {"Group,Source,Origin\n239.1.1.1,10.0.0.1/32,10.0.0.9\n239.1.1.3,a.example,",
         "10.0.0.1@239.1.1.1 239.1.1.3 ", 2},
        {"Name,Group,Source\nChannel,Multicast,IP\nA,239.1.1.1,10.0.0.1", "10.0.0.1@239.1.1.1=A ",
         1},
        {"239.1.1.1,Hits #1,239.1.1.3\n239.1.1.5,A # b,239.1.1.7",
         "239.1.1.1=Hits #1 239.1.1.3=Hits #1 239.1.1.5=A "},
        {"#Group,Source\n239.1.1.1,10.0.0.1", "10.0.0.1@239.1.1.1 "},
        {"Group,Source\n239.1.1.1;10.0.0.1", "10.0.0.1@239.1.1.1 "},
        {"Name,Group\n\"One,239.1.1.1\nTwo,239.1.1.3\n7\",239.1.1.5\n\"a\nb\",239.1.1.7",
         "239.1.1.1=\"One 239.1.1.3=Two 239.1.1.5=7\" 239.1.1.7=a b "},
        {"#EXTINF:0,Lost\n#EXTINF:0 tvg-name=\"\x8aport\",\nrtp://239.1.1.1:1",
         "239.1.1.1:1=Šport ", 1},
        {"[ff12::1]:1 1 1\n239.1.1.1:1/udp/srvname=One/ttl=2 0 7 100,101", "239.1.1.1:1=One ", 1},
        {"v=0\ns=S\nc=IN IP4 239.1.1.1\nm=a 5004 x\nm=b 5006 x\nm=c 5008/2 x",
         "239.1.1.1:5004=S 239.1.1.1:5006=S 239.1.1.1=S "},
        {"\n<playlist><title>All</title><trackList><track><location>udp://@239.1.1.1:1</"
         "location><location>a.ts</location>"
         "<extension><title>x</title></extension><title>A &amp; "
         "B</title></track><track><title>C</title></track></trackList></playlist>",
         "239.1.1.1:1=A & B ", 2},
    };
    assert_examples(examples, ARRAY_LENGTH(examples), false);
}

TEST(test_a_playlist_may_have_attributes_anywhere_and_commands_for_streams) {
    static const struct example examples[] = {
        {"#EXTINF:-1, a=\"b,c\",tvg-id=d,One, HD\nudp://239.1.1.1", "239.1.1.1=One, HD "},
        {"#EXTINF:-1,a=\"b\" Two\nudp://239.1.1.1", "239.1.1.1=Two "},
        {"#EXTINF:-1,tvg-name=\"Three\" tvg-id=d\nudp://239.1.1.1", "239.1.1.1=Three "},
        {"#EXTINF:-1 a=\"b,E=mc2\nudp://239.1.1.1", "239.1.1.1=E=mc2 "},
        {"#EXTINF:-1,E=mc2, \"live\"\nudp://239.1.1.1", "239.1.1.1=E=mc2, \"live\" "},
        {"#EXTM3U\npipe:///bin/ffmpeg -i 'udp://239.1.1.1:1?a=b' udp://239.1.1.3", "239.1.1.1:1 ",
         1},
        {"#EXTM3U\npipe://ffmpeg -i http://r.example/a -f mpegts udp://239.1.1.3", "", 2},
        {"<trackList><track><location>pipe://cvlc "
         "\"rtp://@239.1.1.1:1\"</location></track></trackList>",
         "239.1.1.1:1 "},
        {"{HD} One,239.1.1.1", "239.1.1.1={HD} One "},
        {"[[HD]] One,239.1.1.1", "239.1.1.1=[[HD]] One "},
        {"<Name>;<Group>\nOne;239.1.1.1", "239.1.1.1=One "},
        {"239.1.1.1:1/SrvName=A_B/pidmap=1,2,3,4", "239.1.1.1:1=A B "},
    };
    assert_examples(examples, ARRAY_LENGTH(examples), false);
}

TEST(test_any_name_can_be_fitted_so_that_a_playlist_gives_it_back) {
    static const char *const pieces[] = {"a",
                                         "tvg-id",
                                         "=",
                                         "\"",
                                         ",",
                                         " ",
                                         "\n",
                                         "\r",
                                         "#EXTINF:",
                                         "\xc2\xa0",
                                         "\xef\xbb\xbf",
                                         "\xff",
                                         "\x1b",
                                         "\t",
                                         "新闻新闻新闻新闻新闻新闻新闻新闻新闻"};
    uint64_t random = test_seed();
    for (int run = 0; run < 20000; run++) {
        char name[2048] = "";
        char title[NAME_TEXT_SIZE];
        size_t skipped;
        for (uint32_t left = random_below(&random, run % 10 ? 8 : 32); left > 0; left--)
            snprintf(name + strlen(name), 64, "%s",
                     pieces[random_below(&random, ARRAY_LENGTH(pieces))]);
        m3u_fit_title(title, name);
        AUTO_FREE char *text = text_format("#EXTINF:-1,%s\nudp://@239.1.1.1\n", title);
        AUTO_FREE char *expected = text_format("239.1.1.1%s%s ", title[0] ? "=" : "", title);
        AUTO_FREE char *channels = channels_of(text, false, &skipped);
        assert_string_equal(channels, expected);
    }
}

/* So that the examples are easier to read, ' stands for ". */
static char *as_json(const char *text) {
    char *json = strdup(text);
    for (char *quote = json; (quote = strchr(quote, '\''));)
        *quote = '"';
    return json;
}

TEST(test_json_gives_each_stream_with_what_stands_beside_it) {
    static const struct example examples[] = {
        {"['239.1.1.1', '239.1.1.3:1']", "239.1.1.1 239.1.1.3:1 "},
        {"{'One': 'udp://239.1.1.1', 'Two': 'http://r.example/udp/239.1.1.3:1'}",
         "239.1.1.1=One 239.1.1.3:1=Two "},
        {"[[1, 'One', 'udp://239.1.1.1']]", "239.1.1.1=One "},
        {"{'url': 'udp://239.1.1.1', 'tvg-name': 'x', 'name': 'a\\'b'}\n{'uri': 'udp://239.1.1.3'}",
         "239.1.1.1=a\"b 239.1.1.3 "},
        {"{'name': 'A', 'urls': ['rtp://239.1.1.1:1', 'pipe://x -i rtp://239.1.1.3:1']}",
         "239.1.1.1:1=A 239.1.1.3:1=A "},
        {"{'url': 'udp://239.1.1.1:1', 'group': '239.1.1.1', 'logo': 'http://a/b'}",
         "239.1.1.1:1 "},
        {"[{'name': 'A', 'url': 'http://a/b'}, {'ip': '239.1.1.1', 'note': '239.1.1.3'}]",
         "239.1.1.1 ", 2},
        {"{'port': 80, 'route': '239.0.0.0/8', 'all': [{'ip': '239.1.1.1'}]}", "239.1.1.1 ", 1},
        {"{'sources': ['10.0.0.1', '10.0.0.2'], 'group': '239.1.1.1', 'port': 1}",
         "10.0.0.1@239.1.1.1:1 10.0.0.2@239.1.1.1:1 "},
        {"{'a': '239.1.1.1', 'portA': 1, 'portB': 2}", "239.1.1.1 ", 1},
        {"[{'destination_ip': '239.1.1.1', 'source_ip': 'auto', 'source_port': 9, "
         "'destination_port': 'auto', 'rtcp_destination_port': 7, 'fec_destination_ip': "
         "'239.1.1.3'},\n{'multicast_ip': '239.1.1.5', 'rtp_enabled': false}, {'multicast_ip': "
         "null}]",
         "239.1.1.1:5004 ", 2},
        {"{'name': ' a\\r\\nb\\u200d ', 'group': ' 239.1.1.1 ', 'src': ' 10.0.0.1, 10.0.0.2'}",
         "10.0.0.1@239.1.1.1=a b 10.0.0.2@239.1.1.1=a b "},
        {"[{'multicast_ip': '0.0.0.0'}, {'name': '1.2.3 FM', 'mcast_if': '10.0.0.1', 'ip': "
         "'239.1.1.1'}]",
         "239.1.1.1=1.2.3 FM ", 1},
        {"{'RTP 1': 'udp://239.1.1.1', 'rtp': 'udp://239.1.1.3'}", "239.1.1.1=RTP 1 239.1.1.3 "},
        {"{'name': 'T\xe9l\xe9', 'url': 'udp://239.1.1.1'}", "239.1.1.1=Télé "},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(examples); i++) {
        AUTO_FREE char *json = as_json(examples[i].text);
        assert_examples(&(struct example){json, examples[i].channels, examples[i].skips}, 1, false);
    }
}

TEST(test_a_bad_line_is_skipped_whole_if_that_is_asked_for) {
    static const struct example examples[] = {
        {"239.1.1.1\n239.1.1.2 239.1.1.5 239.1.1\n239.1.1.7", "239.1.1.1 239.1.1.7 ", 1},
        {"A,B\n239.1.1.1,239.1.1.3\n239.1.1.5,293.1.1.7", "239.1.1.1 239.1.1.3 ", 1},
        {"#EXTINF:0,A\nudp://@239.1.1:1\nudp://@239.1.1.3:1", "239.1.1.3:1 ", 1},
        {"v=0\nc=IN IP4 239.1.1.1\na=source-filter: incl IN IP4 * 10.0.0.1 10.0.0\nm=a",
         "239.1.1.1 ", 1},
        {"mgroup from a 239.1.1.1\nmgroup from a group 239.1.1.3", "239.1.1.3 ", 1},
        {"[\"239.1.1\", {\"ip\": \"239.1.1.1\", \"src\": \"10.0.0\"}, \"239.1.1.3\"]", "239.1.1.3 ",
         2},
        {"<trackList><track><location>udp://@239.1.1:1</location><location>udp://@239.1.1.3</"
         "location></track></trackList>",
         "239.1.1.3 ", 1},
    };
    assert_examples(examples, ARRAY_LENGTH(examples), true);
}

/* Any lines without a header give together what each gives alone. */
TEST(test_no_line_changes_how_another_is_read) {
    static const char *const forms[] = {"G",
                                        "G:5000 News, HD",
                                        "G 5000",
                                        "G # was 239.9.9.9",
                                        "G ; remark",
                                        "# G",
                                        "News,rtp://G:1",
                                        "4K Nature,rtp://G:1",
                                        "101,rtp://G:1",
                                        "rtp://G:1",
                                        "rtp://G:1,Film",
                                        "Sport，rtp://G:1",
                                        "One;G;5000",
                                        "Two\tG\t5000",
                                        "| Three | G | 5000 |",
                                        "G;#N/A;5000",
                                        "\"HD\" News,G",
                                        "\"Four, too\",G",
                                        "\"Open,G",
                                        "5\" TV,G",
                                        "G:5000/udp 1 101",
                                        "A,rtp://G:1#rtp://G:2",
                                        "10.0.0.1@G"};
    uint64_t random = test_seed();
    for (int run = 0; run < 3000; run++) {
        char text[1024] = "";
        char expected[1024] = "";
        size_t skipped;
        for (uint32_t i = 0, count = 2 + random_below(&random, 6); i < count; i++) {
            char line[128] = "";
            size_t length = 0;
            for (const char *c = forms[random_below(&random, ARRAY_LENGTH(forms))]; *c; c++)
                length += (size_t)(*c == 'G' ? snprintf(line + length, 16, "239.1.%u.1", i)
                                             : snprintf(line + length, 2, "%c", *c));
            AUTO_FREE char *alone = channels_of(line, false, &skipped);
            snprintf(expected + strlen(expected), 128, "%s", alone);
            snprintf(text + strlen(text), 130, "%s\n", line);
        }
        assert_examples(&(struct example){text, expected}, 1, false);
    }
}

TEST(test_a_number_is_read_however_a_spreadsheet_wrote_it) {
    static const char *const good[] = {"5000",  "5000.0", "5000,00",   "5,000",  "5.000",
                                       "5 000", "5'000",  "5.000E+03", "5,0e+3", "５０００"};
    static const char *const bad[] = {"",      "5000.5", "50 00", "5.0001E+03", "5000-5002",
                                      "70000", "5.",     "1.2.3", "5.0E+99"};
    uint32_t number;
    for (size_t i = 0; i < ARRAY_LENGTH(good); i++)
        assert_true(cell_number_read(good[i], UINT16_MAX, &number) && number == 5000);
    for (size_t i = 0; i < ARRAY_LENGTH(bad); i++)
        assert_false(cell_number_read(bad[i], UINT16_MAX, &number));
}

TEST(test_a_number_that_is_too_long_for_a_cell_is_refused_and_never_cut_short) {
    for (int zeros = 1; zeros < 50; zeros++) {
        char cell[64];
        uint32_t number = 0;
        snprintf(cell, sizeof(cell), "%0*d5000", zeros, 0);
        assert_true(!cell_number_read(cell, UINT32_MAX, &number) || number == 5000);
        snprintf(cell, sizeof(cell), "%0*d1.0E+9", zeros, 0);
        assert_true(!cell_number_read(cell, UINT32_MAX, &number) || number == 1000000000);
    }
}

/* The names go round, so that those which are equal do not stand together. */
TEST(test_the_index_finds_every_channel_of_overlapping_ranges) {
    static const char *const names[] = {"News", "News HD", "Sport"};
    uint64_t random = test_seed();
    for (int run = 0; run < 200; run++) {
        AUTO_LIST struct list list = {.keeps_channels = true};
        CLEANUP(channels_clear) struct channels found = {0};
        struct error error;
        unsigned expected[128] = {0}; /* a bit for each name */
        for (uint32_t left = random_below(&random, 40); left > 0; left--) {
            const uint32_t first = random_below(&random, 64);
            const uint32_t last = first + random_below(&random, left % 4 ? 2 : 64);
            assert_int_equal(list_add(&list,
                                      (struct list_entry){GROUP_BASE + first, GROUP_BASE + last},
                                      names[left % 3], &error),
                             0);
            for (uint32_t group = first; group <= last; group++)
                expected[group] |= 1U << left % 3;
        }
        assert_true(list_finish(&list) == 0 && list_index_make(&list) == 0);
        for (uint32_t group = 0; group < ARRAY_LENGTH(expected); group++) {
            found.count = 0;
            assert_int_equal(list_index_find(&list, "e", GROUP_BASE + group, &found), 0);
            channels_normalise(&found);
            assert_int_equal(found.count, __builtin_popcount(expected[group]));
        }
    }
}

TEST(test_each_text_gives_its_groups_and_tells_of_the_rest) {
    static const struct {
        const char *text, *groups;
        size_t skips;
    } cases[] = {
        {"239.1.1.1 ; remark\n; note\n\"239.1.1.3\",239.1.1.2 # x", "239.1.1.1-239.1.1.3", 0},
        {"239.1.1.1 ; was 239.2.2.2\n;239.3.3.3", "239.1.1.1", 2},
        {"239.1.1.1 ; http://wiki.example/\n;239.3.3.3", "239.1.1.1", 1},
        {"239.1.1.1;239.1.1.3\n", "239.1.1.1 239.1.1.3", 0},
        {"239.1.1.1 ; 5000 ; 239.1.1.3 ; 5000", "239.1.1.1 239.1.1.3", 0},
        {"239.1.1.1\t5000\t239.1.1.3", "239.1.1.1 239.1.1.3", 0},
        {"Group\n239.1.1.1\n239.1.1.3", "239.1.1.1 239.1.1.3", 0},
        {"@239.1.1.1:5000 3sat\nhttp://radio.example/a", "239.1.1.1", 1},
        {"News,#genre#\nOne,http://r.example/udp/239.1.1.1%1234\nTwo,http://r.example/a",
         "239.1.1.1", 1},
        {"udp://239.1.1.1:1?pkt_size=1316&sources=10.0.0.1", "10.0.0.1@239.1.1.1", 0},
        {"#,Src A,Group A,Src B,Group B\n1,10.0.0.1,239.1.1.1,10.0.0.2,239.1.1.2",
         "10.0.0.1@239.1.1.1 10.0.0.2@239.1.1.2", 0},
        {"Group|Note\n239.1.1.1|was 239.2.2.2\nTBD|later", "239.1.1.1", 2},
        {"#EXTINF:0,a\nigmp://239.1.1.1\n#EXTINF:0,b\nudp://@:1234\nsong.mp3", "239.1.1.1", 2},
        {"v=0\nc=IN IP4 239.1.1.1/127/3\na=source-filter:incl IN IP4 239.1.1.3 10.0.0.1\nm=a",
         "239.1.1.1-239.1.1.2 10.0.0.1@239.1.1.3", 0},
        {"v=0\nc=IN IP4 239.2.2.2/1\na=source-filter: incl IN * * 10.0.0.1\nm=a\nc=IN IP4 "
         "239.1.1.1",
         "10.0.0.1@239.1.1.1", 1},
        {"v=0\nm=a\nc=IN IP4 239.1.1.1/1\na=source-filter: excl IN IP4 * 10.0.0.1\nm=b\nc=IN IP6 "
         "ff0e::1",
         "239.1.1.1", 2},
        {"mgroup from a group 239.1.1.1 source 10.0.0.2/31\nmgroup from a group ff2e::1",
         "10.0.0.2@239.1.1.1 10.0.0.3@239.1.1.1", 1},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        AUTO_LIST struct list list = {0};
        AUTO_SET struct group_set expected = {0};
        struct list_report report;
        struct error error;
        if (read_text(&list, cases[i].text, LIST_GUESS, &report, &error) < 0)
            fail_msg("%s: %s", cases[i].text, error.text);
        assert_true(list.part_count == 1 &&
                    group_text_parse(&expected, cases[i].groups, &error) == 0);
        assert_string_equal(group_text_summary(&list.parts[0].groups).text,
                            group_text_summary(&expected).text);
        if (skips(&report) != cases[i].skips)
            fail_msg("%s: %zu skipped", cases[i].text, skips(&report));
    }
}

TEST(test_a_mistake_is_refused_with_its_line) {
    static const char *const cases[][2] = {
        {"239.1.1.1\n139.1.1.2", "f:2: 139.1.1.2: not a multicast group"},
        {"139.1.1.2\n239.1.1.1", "f:1: 139.1.1.2: not a multicast group"},
        {"239.1.1.1, 139.1.1.2", "f:1: 139.1.1.2: not a multicast group"},
        {"239.1.1.1\n239,1.1.2", "f:2: 239,1.1.2: "},
        {"One,239.1.1.1\n239,1.1.2\n239.1.1.3", "f:2: 1.1.2: not a group"},
        {"Name;Group\na;239.1.1.1\nb;2,39E+11", "f:3: 2,39E+11: not a group"},
        {"<trackList>\n<track>a & b", "f:2: not valid XML"},
        {"<!DOCTYPE a [<!ENTITY b 'c'>]><trackList/>", "DOCTYPE"},
        {"239.1.1.1\nnews", "f:2: news: "},
        {"239.1.1.1 2", "f:1: 2: "},
        {"239.1.1.1 to 239.1.1.9", "f:1: 239.1.1.9 stands in the text"},
        {"239.1.1.1 ; 239.1.1.2", "could start a comment"},
        {"Name,Group\na,293.1.1.1\nb,239.1.1.2", "f:2: 293.1.1.1: not a group"},
        {"Name,Group\na,239.1.1.1\nb,239.1.1", "f:3: 239.1.1: "},
        {"Source,Group\n10.0.0.256,239.1.1.1", "f:2: bad source"},
        {"#EXTM3U\n\nudp://@239.1.1.l:1", "f:3: udp://@239.1.1.l:1: "},
        {"#EXTM3U\nhttp://r/rtp/293.1.1.1:1", "f:2: "},
        {"v=0\nc=IN IP4 239.1.1.1/64/x", "f:2: "},
        {"phyint a enable\nmgroup from a 239.1.1.1", "f:2: write it as"},
        {"mgroup from eth+ group 239.1.1.1", "name one interface"},
        {"<ips>239.1.1.1,239.1.1.2</ips>", "--format scan"},
        {"[\"239.1.1.1\",\n]", "f:2: not valid JSON"},
        {"// all\n[\"239.1.1.1\"]", "f:1: not valid JSON"},
        {"{\"a\": \"239.1.1.1\", \"a\": \"239.1.1.2\"}", "duplicate"},
        {"[\"\\\"\\\\\",\n1,\n{\"multicast_ip\": \"293.1.1.1\"}]", "f:3: 293.1.1.1: "},
        {"{}\n\n{\"sdp\": \"v=0\\r\\nc=IN IP4 239.1.1\"}", "f:3: 239.1.1: "},
        {"feed A is on 239.1.1.1.", "--format scan"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        AUTO_LIST struct list list = {0};
        struct list_report report;
        struct error error;
        if (read_text(&list, cases[i][0], LIST_GUESS, &report, &error) >= 0)
            fail_msg("accepted: %s", cases[i][0]);
        assert_contains(error.text, cases[i][1]);
    }
}

enum style {
    STYLE_PLAIN,
    STYLE_M3U,
    STYLE_RELAY,
    STYLE_COMMAS,
    STYLE_SEMICOLONS,
    STYLE_TABS,
    STYLE_SDP,
    STYLE_XSPF,
    STYLE_SMCROUTE,
    STYLE_COUNT,
};

static void write_channel(FILE *file, enum style style, const char *source, const char *group,
                          const char *name) {
    const char *at = source[0] ? "@" : "";
    const int delimiter = style == STYLE_COMMAS ? ',' : style == STYLE_TABS ? '\t' : ';';
    if (style == STYLE_PLAIN)
        fprintf(file, "%s%s%s:5000 %s\n", source, at, group, name);
    else if (style == STYLE_M3U)
        fprintf(file, "#EXTINF:-1 a=\"b,c\",%s\nrtp://%s@%s:1234\n", name, source, group);
    else if (style == STYLE_RELAY)
        fprintf(file, "#EXTINF:0,%s\nhttp://10.0.0.1:80/udp/%s%s%s:1?a=b\n", name, source, at,
                group);
    else if (style == STYLE_XSPF)
        fprintf(file, "<track><location>rtp://%s@%s:1</location><title>%s</title></track>\n",
                source, group, name);
    else if (style == STYLE_SMCROUTE)
        fprintf(file, "mgroup from a %s %s group %s\n", source[0] ? "source" : "", source, group);
    else if (style != STYLE_SDP)
        fprintf(file, "\"%s\"%c%s%c%s\n", name, delimiter, source, delimiter, group);
    else
        fprintf(file, "v=0\ns=%s\nm=video\nc=IN IP4 %s/8\n%s%s\n", name, group,
                source[0] ? "a=source-filter: incl IN IP4 * " : "", source);
}

/* Writes random channels in a random style. With `mistake`, the last has an octet too many. */
static char *write_list(uint64_t *random, struct group_set *groups, const char **name,
                        bool mistake) {
    static const char *const names[] = {"One, HD", "Кино 24", "\xd0\xc2\xce\xc5", "a|b 1.2", "x"};
    static const char *const headers[STYLE_COUNT] = {[STYLE_COMMAS] =
                                                         "Plan; 2\n\nName,Source,Group\n",
                                                     [STYLE_SEMICOLONS] = "Name;Source IP;Group\n",
                                                     [STYLE_XSPF] = "<trackList>\n",
                                                     [STYLE_TABS] = "Name\tsender\tGroup\n"};
    const enum style style = random_below(random, STYLE_COUNT);
    char *text;
    size_t size;
    FILE *file = open_memstream(&text, &size);
    fputs(headers[style] ? headers[style] : "", file);
    *name = names[random_below(random, ARRAY_LENGTH(names))];
    for (uint32_t left = 1 + random_below(random, 12); left-- > 0;) {
        const uint32_t group = GROUP_ALL_HOSTS + random_below(random, GROUP_LAST - GROUP_BASE);
        const uint32_t source =
            random_below(random, 2) * (1 + random_below(random, GROUP_BASE - 1));
        char typed[32];
        snprintf(typed, sizeof(typed), "%s%s", address_format(group).text,
                 mistake && left == 0 ? ".1" : "");
        write_channel(file, style, source ? address_format(source).text : "", typed, *name);
        assert_int_equal(group_set_add_range(groups, (struct group_range){group, group, source}),
                         0);
    }
    fputs(style == STYLE_XSPF ? "</trackList>" : "", file);
    fclose(file);
    group_set_normalise(groups);
    *name = style == STYLE_SMCROUTE ? NULL : *name == names[2] ? "ÐÂÎÅ" : *name;
    return text;
}

TEST(test_random_channels_come_back_from_every_format_and_a_typo_never_does) {
    uint64_t random = test_seed();
    for (int run = 0; run < 3000; run++) {
        AUTO_LIST struct list list = {.keeps_channels = true};
        AUTO_SET struct group_set groups = {0};
        struct list_report report;
        struct error error;
        const char *name;
        const bool mistake = run % 3 == 0;
        AUTO_FREE char *text = write_list(&random, &groups, &name, mistake);
        if ((read_text(&list, text, LIST_GUESS, &report, &error) < 0) != mistake)
            fail_msg("%s\n%s", text, mistake ? "was accepted" : error.text);
        if (mistake)
            continue;
        assert_true(list.part_count == 1 && list.parts[0].groups.count == groups.count);
        assert_memory_equal(list.parts[0].groups.ranges, groups.ranges,
                            groups.count * sizeof(*groups.ranges));
        assert_int_equal(skips(&report), 0);
        if (name)
            assert_string_equal(list_name_of(&list, list.entries), name);
    }
}

RUN_TESTS(CASE(test_ports_names_and_sources_stay_with_their_groups),
          CASE(test_a_playlist_may_have_attributes_anywhere_and_commands_for_streams),
          CASE(test_any_name_can_be_fitted_so_that_a_playlist_gives_it_back),
          CASE(test_json_gives_each_stream_with_what_stands_beside_it),
          CASE(test_a_bad_line_is_skipped_whole_if_that_is_asked_for),
          CASE(test_no_line_changes_how_another_is_read),
          CASE(test_a_number_is_read_however_a_spreadsheet_wrote_it),
          CASE(test_a_number_that_is_too_long_for_a_cell_is_refused_and_never_cut_short),
          CASE(test_the_index_finds_every_channel_of_overlapping_ranges),
          CASE(test_each_text_gives_its_groups_and_tells_of_the_rest),
          CASE(test_a_mistake_is_refused_with_its_line),
          CASE(test_random_channels_come_back_from_every_format_and_a_typo_never_does))
