#include "reference_store.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "base/name.h"
#include "disk.h"
#include "io/tiff/file.h"
#include "io/tiff/writer.h"
#include "reference_file.h"
#include "version.h"

enum { CHOICES_VERSION = 1, DARK_VERSION = 1 };
static const char ENDING[] = ".tif", CHOICES[] = "choices.json", DARK[] = "dark.tiff", DRAFT[] = ".draft";
static const char DARK_FORMAT[] = "omt-dark";

struct omt_store {
    int fd; /* of the folder; holds the lock */
    omt_path folder;
};

static omt_path path_of(const omt_store *store, const char *name, const char *ending)
{
    return omt_path_make("%s/%s%s", store->folder.text, name, ending);
}

int omt_store_open_to_read(omt_store **out, const char *state_dir, omt_error *error)
{
    if (!(*out = malloc(sizeof **out)))
        return OMT_FAIL_MEMORY(error);
    **out = (omt_store){.fd = -1, .folder = omt_path_make("%s/references", state_dir)};
    return 0;
}

int omt_store_open(omt_store **out, const char *state_dir, omt_error *error)
{
    int err = omt_store_open_to_read(out, state_dir, error);
    if (err)
        return err;
    omt_store *store = *out;
    if (!omt_disk_make_folders(store->folder.text) ||
        (store->fd = open(store->folder.text, O_RDONLY | O_DIRECTORY | O_CLOEXEC)) < 0)
        err = OMT_FAIL(error, OMT_EIO, "cannot use the folder %s: %s; choose another storage.state_dir",
                       store->folder.text, strerror(errno));
    else if (flock(store->fd, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK)
        err = OMT_FAIL(error, OMT_EEXIST,
                       "another omtd is using %s; stop it, or choose another storage.state_dir", state_dir);
    else
        unlinkat(store->fd, DRAFT, 0);
    if (err)
        omt_store_close(out);
    return err;
}

void omt_store_close(omt_store **store)
{
    if (*store && (*store)->fd >= 0)
        close((*store)->fd);
    free(*store);
    *store = NULL;
}

json_t *omt_store_list(const omt_store *store)
{
    json_t *names = json_array();
    struct dirent **files;
    int count = scandir(store->folder.text, &files, NULL, alphasort);
    for (int i = 0; i < count; i++) {
        char *ending = strrchr(files[i]->d_name, '.');
        omt_error unused;
        if (ending && !strcmp(ending, ENDING)) {
            *ending = 0;
            if (!omt_name_check(files[i]->d_name, &unused))
                json_array_append_new(names, json_string(files[i]->d_name));
        }
        free(files[i]);
    }
    if (count >= 0)
        free(files);
    return names;
}

int omt_store_load(const omt_store *store, const char *name, bool with_pixels, omt_reference **out,
                   omt_error *error)
{
    int err = omt_reference_read(out, path_of(store, name, ENDING).text, with_pixels, error);
    if (!err)
        snprintf((*out)->name, sizeof(*out)->name, "%s", name);
    return err;
}

int omt_store_save(omt_store *store, const omt_reference *reference, omt_error *error)
{
    omt_path draft = path_of(store, DRAFT, "");
    int err = omt_reference_write(reference, draft.text, error);
    return err ? err : omt_disk_replace(draft.text, path_of(store, reference->name, ENDING).text, error);
}

static int remove_file(omt_store *store, const char *name, const char *ending, omt_error *error)
{
    omt_path path = path_of(store, name, ending);
    if (unlink(path.text) && errno != ENOENT)
        return OMT_FAIL(error, OMT_EIO, "cannot remove %s: %s; check its permissions and the disk", path.text,
                        strerror(errno));
    return omt_disk_sync(store->folder.text, error);
}

int omt_store_remove(omt_store *store, const char *name, omt_error *error)
{
    return remove_file(store, name, ENDING, error);
}

int omt_store_load_choices(const omt_store *store, json_t **choices, omt_error *error)
{
    omt_path path = path_of(store, CHOICES, "");
    if (access(path.text, F_OK)) {
        *choices = json_object();
        return 0;
    }
    json_t *file = json_load_file(path.text, 0, NULL), *chosen = json_object_get(file, "chosen");
    static const char CURE[] = "remove it, and choose the references again";
    int err = omt_version_check_json(file, NULL, CHOICES_VERSION, CURE, error);
    if (!err && !json_is_object(chosen))
        err = OMT_FAIL(error, OMT_EINVAL, "it is damaged; %s", CURE);
    if (err)
        omt_error_prefix(error, "%s", path.text);
    *choices = err ? NULL : json_incref(chosen);
    json_decref(file);
    return err;
}

int omt_store_save_choices(omt_store *store, const json_t *choices, omt_error *error)
{
    json_t *file = json_pack("{s:i, s:O}", "version", CHOICES_VERSION, "chosen", choices);
    int err = omt_disk_replace_with_json(path_of(store, DRAFT, "").text, path_of(store, CHOICES, "").text,
                                         file, error);
    json_decref(file);
    return err;
}

int omt_store_load_dark(const omt_store *store, omt_plane *dark, omt_error *error)
{
    omt_path path = path_of(store, DARK, "");
    *dark = (omt_plane){0};
    if (access(path.text, F_OK))
        return 0;
    json_t *header;
    int err = omt_tiff_read_json(path.text, &header, error);
    if (!err)
        err = omt_version_check_json(header, DARK_FORMAT, DARK_VERSION,
                                     "restore it, or remove it and send dark frames again", error);
    if (err)
        omt_error_prefix(error, "%s", path.text);
    else if (!(err = omt_plane_read(dark, path.text, error)))
        dark->frames = (int)fmin(fmax(omt_json_get_number(header, "frames"), 1), INT_MAX);
    json_decref(header);
    return err;
}

int omt_store_save_dark(omt_store *store, const omt_plane *dark, omt_error *error)
{
    if (!dark->values)
        return remove_file(store, DARK, "", error);
    char description[128];
    snprintf(description, sizeof description, "{\"format\": \"%s\", \"version\": %d, \"frames\": %d}",
             DARK_FORMAT, DARK_VERSION, dark->frames);
    omt_path draft = path_of(store, DRAFT, "");
    omt_image page = {dark->width, dark->height, OMT_FLOAT32, dark->values};
    int err = omt_tiff_write_page(draft.text, &page, description, error);
    return err ? err : omt_disk_replace(draft.text, path_of(store, DARK, "").text, error);
}
