/* The CUDA driver API, for devices that share one memory. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "device.h"

static pthread_mutex_t driver_lock = PTHREAD_MUTEX_INITIALIZER;
static bool is_initialized;
enum { MOST_DEVICES = 8, MOST_PUSHED = 8 };
static char primary_contexts[MOST_DEVICES], streams[MOST_DEVICES], memory_pool; /* only addresses matter */
static _Thread_local char *current_context, *pushed[MOST_PUSHED];
static _Thread_local int pushed_count;

static void unlock(pthread_mutex_t **lock) { pthread_mutex_unlock(*lock); }

#define REQUIRE(condition, status)                                                                           \
    if (!(condition))                                                                                        \
    return status

#define REQUIRE_DRIVER() REQUIRE(is_initialized, CUDA_ERROR_NOT_INITIALIZED)

/* Opens each call that uses the device, and holds the lock until it returns. */
#define ENTER_DEVICE()                                                                                       \
    __attribute__((cleanup(unlock))) pthread_mutex_t *held = &driver_lock;                                   \
    pthread_mutex_lock(held);                                                                                \
    counts.driver_calls++;                                                                                   \
    REQUIRE_DRIVER();                                                                                        \
    REQUIRE(current_context, CUDA_ERROR_INVALID_CONTEXT);                                                    \
    REQUIRE(!device_fault, device_fault)

/* The same, for a call that waits for all that has been sent. */
#define ENTER_IDLE_DEVICE()                                                                                  \
    ENTER_DEVICE();                                                                                          \
    REQUIRE(!finish_queue(), device_fault)

#define REQUIRE_OWN(stream)                                                                                  \
    REQUIRE(!(stream) || (char *)(stream) - streams == current_context - primary_contexts,                   \
            complain(CUDA_ERROR_INVALID_CONTEXT, "a stream is used outside its context"))

/* The driver and the device */

Status cuInit(unsigned flags) {
    REQUIRE(!settings.fail_init, CUDA_ERROR_NO_DEVICE);
    pthread_mutex_lock(&driver_lock);
    open_heap();
    is_initialized = true;
    pthread_mutex_unlock(&driver_lock);
    return CUDA_SUCCESS;
}

Status cuDriverGetVersion(int *version) {
    *version = 12040;
    return CUDA_SUCCESS;
}

Status cuGetErrorName(Status status, const char **name) {
#define NAME_IF_EQUAL(known, code)                                                                           \
    if (status == code)                                                                                      \
        *name = "CUDA_" #known;
    *name = NULL;
    EACH_STATUS(NAME_IF_EQUAL)
    return *name ? CUDA_SUCCESS : CUDA_ERROR_INVALID_VALUE;
}

Status cuGetErrorString(Status status, const char **text) {
    *text = status == device_fault && complaint[0] ? complaint : "reported by the CUDA emulator";
    return CUDA_SUCCESS;
}

Status cuDeviceGetCount(int *count) {
    REQUIRE_DRIVER();
    *count = settings.devices;
    return CUDA_SUCCESS;
}

Status cuDeviceGet(int *device, int ordinal) {
    REQUIRE_DRIVER();
    REQUIRE(ordinal >= 0 && ordinal < settings.devices, CUDA_ERROR_INVALID_DEVICE);
    *device = ordinal;
    return CUDA_SUCCESS;
}

Status cuDeviceGetName(char *name, int room, int device) {
    REQUIRE_DRIVER();
    snprintf(name, room, "tpr CUDA emulator");
    return CUDA_SUCCESS;
}

Status cuDeviceTotalMem_v2(size_t *total, int device) {
    REQUIRE_DRIVER();
    *total = (size_t)settings.memory_mb << 20;
    return CUDA_SUCCESS;
}

Status cuDeviceGetAttribute(int *value, int attribute, int device) {
    REQUIRE_DRIVER();
    const struct {
        int attribute, value;
    } known[] = {
        {1, LARGEST_BLOCK},  /* MAX_THREADS_PER_BLOCK */
        {2, LARGEST_BLOCK},  /* MAX_BLOCK_DIM_X */
        {8, LARGEST_SHARED}, /* MAX_SHARED_MEMORY_PER_BLOCK */
        {10, 32},            /* WARP_SIZE */
        {16, settings.multiprocessors},
        {17, settings.time_out_after >= 0}, /* KERNEL_EXEC_TIMEOUT */
        {20, 3 * settings.exclusive},       /* COMPUTE_MODE */
        {39, 1536},                         /* MAX_THREADS_PER_MULTIPROCESSOR */
        {75, settings.capability / 10},     /* COMPUTE_CAPABILITY_MAJOR */
        {76, settings.capability % 10},     /* COMPUTE_CAPABILITY_MINOR */
        {97, LARGEST_SHARED},               /* MAX_SHARED_MEMORY_PER_BLOCK_OPTIN */
        {106, settings.blocks_per_multiprocessor},
        {115, settings.memory_pools},
    };
    for (size_t i = 0; i < sizeof known / sizeof *known; i++)
        if (known[i].attribute == attribute) {
            *value = known[i].value;
            return CUDA_SUCCESS;
        }
    return complain(CUDA_ERROR_NOT_SUPPORTED, "unknown device attribute %d", attribute);
}

/* Contexts */

Status cuDevicePrimaryCtxRetain(void **context, int device) {
    REQUIRE_DRIVER();
    REQUIRE(!settings.fail_context, CUDA_ERROR_DEVICE_UNAVAILABLE);
    *context = &primary_contexts[device];
    return CUDA_SUCCESS;
}

Status cuDevicePrimaryCtxRelease_v2(int device) {
    REQUIRE_DRIVER();
    return CUDA_SUCCESS;
}

Status cuCtxSetCurrent(void *context) {
    REQUIRE_DRIVER();
    REQUIRE(!context || (size_t)((char *)context - primary_contexts) < MOST_DEVICES, CUDA_ERROR_INVALID_CONTEXT);
    current_context = context;
    __atomic_fetch_add(&counts.driver_calls, 1, __ATOMIC_RELAXED);
    return CUDA_SUCCESS;
}

Status cuCtxGetCurrent(void **context) {
    REQUIRE_DRIVER();
    *context = current_context;
    return CUDA_SUCCESS;
}

Status cuCtxPushCurrent_v2(void *context) {
    REQUIRE(context && pushed_count < MOST_PUSHED, CUDA_ERROR_INVALID_CONTEXT);
    pushed[pushed_count++] = current_context;
    return cuCtxSetCurrent(context);
}

Status cuCtxPopCurrent_v2(void **context) {
    REQUIRE(pushed_count, CUDA_ERROR_INVALID_CONTEXT);
    *context = current_context;
    return cuCtxSetCurrent(pushed[--pushed_count]);
}

Status cuCtxSetLimit(int limit, size_t value) {
    ENTER_DEVICE();
    return CUDA_SUCCESS;
}

Status cuCtxSynchronize(void) {
    ENTER_IDLE_DEVICE();
    counts.syncs++;
    return CUDA_SUCCESS;
}

Status cuStreamCreate(void **stream, unsigned flags) {
    ENTER_DEVICE();
    *stream = &streams[current_context - primary_contexts];
    return CUDA_SUCCESS;
}

Status cuStreamSynchronize(void *stream) {
    REQUIRE_OWN(stream);
    return cuCtxSynchronize();
}

Status cuStreamDestroy_v2(void *stream) { return cuStreamSynchronize(stream); }

/* Memory */

Status cuMemGetInfo_v2(size_t *spare, size_t *total) {
    ENTER_DEVICE();
    *spare = free_bytes();
    return cuDeviceTotalMem_v2(total, 0);
}

Status cuMemAlloc_v2(void **address, size_t size) {
    ENTER_DEVICE();
    REQUIRE(size > 0, CUDA_ERROR_INVALID_VALUE);
    return allocate(address, size);
}

Status cuMemFree_v2(void *address) {
    ENTER_IDLE_DEVICE();
    return address ? release(address) : CUDA_SUCCESS;
}

Status cuDeviceGetDefaultMemPool(void **pool, int device) {
    REQUIRE(settings.memory_pools, CUDA_ERROR_NOT_SUPPORTED);
    *pool = &memory_pool;
    return CUDA_SUCCESS;
}

Status cuMemPoolSetAttribute(void *pool, int attribute, void *value) {
    return pool == &memory_pool ? CUDA_SUCCESS : CUDA_ERROR_INVALID_VALUE;
}

Status cuMemAllocAsync(void **address, size_t size, void *stream) {
    ENTER_DEVICE();
    REQUIRE(settings.memory_pools, CUDA_ERROR_NOT_SUPPORTED);
    *address = NULL;
    return size ? allocate(address, size) : CUDA_SUCCESS;
}

Status cuMemFreeAsync(void *address, void *stream) { return cuMemFree_v2(address); }

Status cuPointerGetAttribute(unsigned *value, int attribute, void *address) {
    enum { MEMORY_TYPE = 2, DEVICE_MEMORY = 2 };
    REQUIRE_DRIVER();
    REQUIRE(attribute == MEMORY_TYPE,
            complain(CUDA_ERROR_NOT_SUPPORTED, "unknown pointer attribute %d", attribute));
    REQUIRE(is_allocated((uint64_t)address, 1), CUDA_ERROR_INVALID_VALUE);
    *value = DEVICE_MEMORY;
    return CUDA_SUCCESS;
}

#define REQUIRE_ON_DEVICE(address, size)                                                                     \
    REQUIRE((size) == 0 || is_one_allocation(address, size), CUDA_ERROR_INVALID_VALUE)

Status cuMemcpyHtoD_v2(void *to, const void *from, size_t size) {
    ENTER_DEVICE();
    REQUIRE_ON_DEVICE(to, size);
    counts.bytes_to_device += size;
    return submit_copy(to, from, size);
}

Status cuMemcpyDtoH_v2(void *to, const void *from, size_t size) {
    ENTER_IDLE_DEVICE();
    REQUIRE_ON_DEVICE(from, size);
    memcpy(to, from, size);
    counts.bytes_to_host += size;
    return CUDA_SUCCESS;
}

Status cuMemcpyDtoD_v2(void *to, const void *from, size_t size) {
    ENTER_IDLE_DEVICE();
    REQUIRE_ON_DEVICE(to, size);
    REQUIRE_ON_DEVICE(from, size);
    memmove(to, from, size);
    return CUDA_SUCCESS;
}

Status cuMemcpyHtoDAsync_v2(void *to, const void *from, size_t size, void *stream) {
    REQUIRE_OWN(stream);
    return cuMemcpyHtoD_v2(to, from, size);
}

Status cuMemcpyDtoHAsync_v2(void *to, const void *from, size_t size, void *stream) {
    REQUIRE_OWN(stream);
    return cuMemcpyDtoH_v2(to, from, size);
}

static Status fill(uint8_t *to, const void *value, size_t width, size_t count) {
    ENTER_IDLE_DEVICE();
    REQUIRE((uintptr_t)to % width == 0, CUDA_ERROR_INVALID_VALUE);
    REQUIRE_ON_DEVICE(to, width * count);
    const uint8_t *bytes = value;
    bool is_one_byte_repeated = memcmp(bytes, bytes + 1, width - 1) == 0;
    if (is_one_byte_repeated)
        fill_with_byte(to, bytes[0], width * count);
    else
        for (size_t i = 0; i < count; i++)
            memcpy(to + i * width, value, width);
    return CUDA_SUCCESS;
}

Status cuMemsetD8_v2(void *to, uint8_t value, size_t count) { return fill(to, &value, 1, count); }
Status cuMemsetD16_v2(void *to, uint16_t value, size_t count) { return fill(to, &value, 2, count); }
Status cuMemsetD32_v2(void *to, uint32_t value, size_t count) { return fill(to, &value, 4, count); }

Status cuMemsetD32Async(void *to, uint32_t value, size_t count, void *stream) {
    REQUIRE_OWN(stream);
    return cuMemsetD32_v2(to, value, count);
}

/* Kernels */

Status cuModuleLoadData(Module **module, const char *ptx) {
    ENTER_DEVICE();
    REQUIRE(!settings.fail_load, CUDA_ERROR_INVALID_PTX);
    return load_module(module, ptx);
}

Status cuModuleLoadDataEx(Module **module, const char *ptx, unsigned count, int *options, void **values) {
    return cuModuleLoadData(module, ptx);
}

Status cuModuleUnload(Module *module) {
    ENTER_IDLE_DEVICE();
    unload_module(module);
    return CUDA_SUCCESS;
}

Status cuModuleGetGlobal_v2(void **address, size_t *size, const Module *module, const char *name) {
    ENTER_DEVICE();
    REQUIRE(!size, complain(CUDA_ERROR_NOT_SUPPORTED, "a variable's size is not emulated"));
    return find_variable(address, module, name);
}

Status cuModuleGetFunction(const Entry **entry, const Module *module, const char *name) {
    ENTER_DEVICE();
    return find_entry(entry, module, name);
}

/* As CUDA_KERNEL_NODE_PARAMS_v1. */
typedef struct {
    const Entry *entry;
    unsigned grid_x, grid_y, grid_z, block_x, block_y, block_z, dynamic_shared;
    void **parameters, **extra;
} Request;

static Status check_request(const Request *it) {
    REQUIRE(it->grid_y * it->grid_z * it->block_y * it->block_z == 1 && !it->dynamic_shared && !it->extra,
            complain(CUDA_ERROR_NOT_SUPPORTED, "%s is launched in a way that is not emulated", it->entry->name));
    REQUIRE(it->grid_x > 0 && it->block_x > 0 && it->block_x <= it->entry->kernel->largest_block,
            CUDA_ERROR_INVALID_VALUE);
    return CUDA_SUCCESS;
}

Status cuLaunchKernel(const Entry *entry, unsigned grid_x, unsigned grid_y, unsigned grid_z, unsigned block_x,
                      unsigned block_y, unsigned block_z, unsigned dynamic_shared, void *stream,
                      void **parameters, void **extra) {
    ENTER_DEVICE();
    REQUIRE_OWN(stream);
    counts.devices_used |= 1 << (current_context - primary_contexts);
    Request request = {entry, grid_x, grid_y, grid_z, block_x, block_y, block_z, dynamic_shared, parameters, extra};
    return check_request(&request) ?: submit_launch((Job){entry, grid_x, block_x}, parameters);
}

/* Graphs that are one chain of launches with no parameters. A node's handle is its number, from 1. */

typedef struct {
    size_t length;
    Job *jobs;
} Graph;

Status cuGraphCreate(Graph **graph, unsigned flags) {
    ENTER_DEVICE();
    *graph = calloc(1, sizeof **graph);
    return CUDA_SUCCESS;
}

Status cuGraphAddKernelNode(size_t *node, Graph *graph, const size_t *before, size_t count, const Request *it) {
    ENTER_DEVICE();
    REQUIRE(count == (graph->length > 0) && (!count || *before == graph->length) && !it->parameters,
            complain(CUDA_ERROR_NOT_SUPPORTED, "a graph that is no chain is not emulated"));
    graph->jobs = realloc(graph->jobs, (graph->length + 1) * sizeof(Job));
    graph->jobs[graph->length] = (Job){it->entry, it->grid_x, it->block_x};
    *node = ++graph->length;
    return check_request(it);
}

Status cuGraphInstantiateWithFlags(Graph **ready, const Graph *graph, uint64_t flags) {
    ENTER_DEVICE();
    size_t size = graph->length * sizeof(Job);
    *ready = malloc(sizeof **ready);
    **ready = (Graph){graph->length, memcpy(malloc(size), graph->jobs, size)};
    return CUDA_SUCCESS;
}

Status cuGraphDestroy(Graph *graph) {
    ENTER_DEVICE();
    free(graph->jobs), free(graph);
    return CUDA_SUCCESS;
}

Status cuGraphExecDestroy(Graph *graph) { return cuGraphDestroy(graph); }

Status cuGraphLaunch(const Graph *graph, void *stream) {
    ENTER_DEVICE();
    REQUIRE_OWN(stream);
    counts.devices_used |= 1 << (current_context - primary_contexts);
    for (size_t i = 0; i < graph->length && !device_fault; i++)
        submit_launch(graph->jobs[i], NULL);
    return device_fault;
}

/* Taichi does not start unless it finds these. */

#define NOT_EMULATED(name)                                                                                   \
    Status name(void) { return complain(CUDA_ERROR_NOT_SUPPORTED, #name " is not emulated"); }

NOT_EMULATED(cuCtxCreate_v2)
NOT_EMULATED(cuEventCreate)
NOT_EMULATED(cuEventDestroy)
NOT_EMULATED(cuEventElapsedTime)
NOT_EMULATED(cuEventRecord)
NOT_EMULATED(cuEventSynchronize)
NOT_EMULATED(cuExternalMemoryGetMappedBuffer)
NOT_EMULATED(cuExternalMemoryGetMappedMipmappedArray)
NOT_EMULATED(cuFuncGetAttribute)
NOT_EMULATED(cuFuncSetAttribute)
NOT_EMULATED(cuImportExternalMemory)
NOT_EMULATED(cuImportExternalSemaphore)
NOT_EMULATED(cuMemAdvise)
NOT_EMULATED(cuMemAllocManaged)
NOT_EMULATED(cuMipmappedArrayGetLevel)
NOT_EMULATED(cuOccupancyMaxActiveBlocksPerMultiprocessor)
NOT_EMULATED(cuSignalExternalSemaphoresAsync)
NOT_EMULATED(cuSurfObjectCreate)
NOT_EMULATED(cuWaitExternalSemaphoresAsync)
