/* Tells ThreadSanitizer of two orderings that uninstrumented libraries keep. Linked into that build alone. */
#include <jansson.h>
#include <sanitizer/tsan_interface.h>
#include <stdlib.h>
#include <zmq.h>

void AnnotateIgnoreWritesBegin(const char *file, int line);
void AnnotateIgnoreWritesEnd(const char *file, int line);

/* jansson frees a value after every holder has let go, but it counts them where the sanitizer cannot see. A
 * value that one thread adds while another reads is still reported. */
static void free_json(void *memory)
{
    AnnotateIgnoreWritesBegin(__FILE__, __LINE__);
    free(memory);
    AnnotateIgnoreWritesEnd(__FILE__, __LINE__);
}

__attribute__((constructor)) static void annotate_jansson(void)
{
    json_set_alloc_funcs(malloc, free_json);
}

/* ZeroMQ gives a message's data back, on a thread of its own, after the message was made. */
typedef struct {
    zmq_free_fn *give_back;
    void *hint;
} loan;

static void end_loan(void *data, void *hint)
{
    __tsan_acquire(hint);
    loan *own = hint;
    own->give_back(data, own->hint);
    free(own);
}

/* The linker's --wrap chooses these names. NOLINTBEGIN(bugprone-reserved-identifier) */
__typeof__(zmq_msg_init_data) __real_zmq_msg_init_data, __wrap_zmq_msg_init_data;

int __wrap_zmq_msg_init_data(zmq_msg_t *message, void *data, size_t size, zmq_free_fn *give_back, void *hint)
{
    if (!give_back)
        return __real_zmq_msg_init_data(message, data, size, NULL, hint);
    loan *own = malloc(sizeof *own);
    if (!own)
        abort();
    *own = (loan){give_back, hint};
    __tsan_release(own);
    return __real_zmq_msg_init_data(message, data, size, end_loan, own);
}
/* NOLINTEND(bugprone-reserved-identifier) */
