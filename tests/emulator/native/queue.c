/* The work that has been sent. With the setting `defer`, none of it starts until the host waits for it. */
#include <stdlib.h>
#include <string.h>

#include "device.h"

typedef struct {
    Job job; /* with no entry, it is a copy */
    void *to, *bytes;
    size_t size;
} Work;

static Work *queue;
static size_t length, room, launches_queued;

static Status start(Job job, void **parameters) {
    if (settings.time_out_after >= 0 && settings.time_out_after-- == 0)
        return device_fault = CUDA_ERROR_LAUNCH_TIMEOUT;
    return run_launch(job.entry, job.blocks, job.block_size, parameters);
}

static Status append(Work work) {
    if (length == room)
        queue = realloc(queue, (room = 2 * room + 64) * sizeof *queue);
    queue[length++] = work;
    return CUDA_SUCCESS;
}

Status finish_queue(void) {
    for (Work *work = queue; work < queue + length; work++) {
        if (!work->job.entry)
            memcpy(work->to, work->bytes, work->size), free(work->bytes);
        else if (!device_fault)
            start(work->job, NULL);
    }
    length = launches_queued = 0;
    return device_fault;
}

/* Parameters would have to be copied, so a launch that has some is never put off. */
Status submit_launch(Job job, void **parameters) {
    if (!settings.defer || parameters)
        return finish_queue() ?: start(job, parameters);
    if (++launches_queued > counts.most_queued)
        counts.most_queued = launches_queued;
    return append((Work){job});
}

Status submit_copy(void *to, const void *from, size_t size) {
    if (length)
        return append((Work){.to = to, .bytes = memcpy(malloc(size), from, size), .size = size});
    memcpy(to, from, size);
    return CUDA_SUCCESS;
}
