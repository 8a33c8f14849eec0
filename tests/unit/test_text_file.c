/* Reading text files, and writing settings so that they read back. */
#include "scratch.h"

#include "io/settings_file.h"
#include "io/text_file.h"

static const char PATH[] = "file.txt";

static char *read_back(const char *content, size_t max_bytes, omt_error *error)
{
    write_text(PATH, content);
    char *text;
    return omt_text_file_read(PATH, max_bytes, &text, error) ? NULL : text;
}

static void a_file_may_reach_its_limit_but_not_pass_it(void **state)
{
    (void)state;
    omt_error error;
    char *text = read_back("a\r\r\nb\r\rc\r", 9, &error);
    assert_string_equal(text, "a\nb\n\nc\n");
    free(text);
    assert_null(read_back("a\r\r\nb\r\rc\r", 8, &error));
    assert_contains(error.text, "past the limit");
}

/* If each looked at all that follow it, this would take hours. */
static void millions_of_empty_lines_are_read_once(void **state)
{
    (void)state;
    enum { LINES = 8 << 20 };
    static char content[LINES + 1];
    omt_error error;
    char *text = read_back(memset(content, '\r', LINES), LINES, &error);
    assert_int_equal(strspn(text, "\n"), LINES);
    free(text);
}

static int write_hosts(const char *text, omt_error *error)
{
    omt_settings settings;
    omt_settings_init(&settings);
    assert_int_equal(omt_settings_set(&settings, "access.http_hosts", text, error), 0);
    return omt_settings_write(&settings, (const char *[]){"access", NULL}, PATH, error);
}

static void a_written_text_reads_back_or_is_refused(void **state)
{
    (void)state;
    static const char *const KEPT[] = {"a #1", "\"a\"",       "'a'",        " a",
                                       "a\t",  "a \"b\" ; c", "it's \"b\"", "=[a]"};
    static const char *const REFUSED[] = {"a\n[tracer]\ntau_s = 1", "a\rb", "a\u00a0b", "it's \"b\" #1"};
    omt_error error;
    for (size_t i = 0; i < sizeof KEPT / sizeof *KEPT; i++) {
        omt_settings settings;
        omt_settings_init(&settings);
        assert_int_equal(write_hosts(KEPT[i], &error), 0);
        assert_int_equal(omt_settings_read(&settings, PATH, &error), 0);
        assert_string_equal(settings.access.http_hosts, KEPT[i]);
    }
    for (size_t i = 0; i < sizeof REFUSED / sizeof *REFUSED; i++) {
        assert_int_equal(write_hosts(REFUSED[i], &error), OMT_EINVAL);
        assert_contains(error.text, "access.http_hosts cannot be kept");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {IN_SCRATCH(a_file_may_reach_its_limit_but_not_pass_it),
                                       IN_SCRATCH(millions_of_empty_lines_are_read_once),
                                       IN_SCRATCH(a_written_text_reads_back_or_is_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
