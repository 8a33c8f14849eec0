/* omt keygen: makes a pair of CURVE keys. */
#include <limits.h>
#include <unistd.h>
#include <zmq.h>

#include "command.h"
#include "protocol/keys.h"

static int make_keys(const omt_arguments *arguments, omt_error *error)
{
    char public_path[PATH_MAX], secret_path[PATH_MAX];
    snprintf(public_path, sizeof public_path, "%s" OMT_PUBLIC_KEY_ENDING, arguments->operands[0]);
    snprintf(secret_path, sizeof secret_path, "%s" OMT_SECRET_KEY_ENDING, arguments->operands[0]);
    omt_keys keys;
    if (zmq_curve_keypair(keys.public_key, keys.secret_key))
        return OMT_FAIL(error, OMT_EINVAL, "this ZeroMQ was built without CURVE; install one that has it");
    int err = omt_keys_write(&keys, secret_path, true, error);
    if (!err && (err = omt_keys_write(&keys, public_path, false, error)))
        unlink(secret_path);
    if (!err)
        printf("public: %s\nsecret: %s\n", public_path, secret_path);
    return err;
}

const omt_subcommand OMT_KEYGEN = {
    .name = "keygen",
    .usage = "NAME",
    .summary = "Make a pair of keys for a daemon or a client",
    .details = "Writes NAME.key, which may be shared, and NAME.key_secret. It never replaces a file.",
    .fewest_operands = 1,
    .most_operands = 1,
    .run = make_keys};
