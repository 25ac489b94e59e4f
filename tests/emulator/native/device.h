/* What the parts of the driver share. control.py mirrors Counts and Launch. */
#pragma once
#include <stddef.h>

#include "kernel.h"

#define EACH_STATUS(X)                                                                                       \
    X(SUCCESS, 0)                                                                                            \
    X(ERROR_INVALID_VALUE, 1)                                                                                \
    X(ERROR_OUT_OF_MEMORY, 2)                                                                                \
    X(ERROR_NOT_INITIALIZED, 3)                                                                              \
    X(ERROR_DEVICE_UNAVAILABLE, 46)                                                                          \
    X(ERROR_NO_DEVICE, 100)                                                                                  \
    X(ERROR_INVALID_DEVICE, 101)                                                                             \
    X(ERROR_INVALID_CONTEXT, 201)                                                                            \
    X(ERROR_INVALID_PTX, 218)                                                                                \
    X(ERROR_NOT_FOUND, 500)                                                                                  \
    X(ERROR_ILLEGAL_ADDRESS, 700)                                                                            \
    X(ERROR_LAUNCH_TIMEOUT, 702)                                                                             \
    X(ERROR_MISALIGNED_ADDRESS, 716)                                                                         \
    X(ERROR_LAUNCH_FAILED, 719)                                                                              \
    X(ERROR_NOT_SUPPORTED, 801)

#define AS_ENUMERATOR(name, code) CUDA_##name = code,
typedef enum { EACH_STATUS(AS_ENUMERATOR) } Status;

/* state.c */

#define EACH_SETTING(X)                                                                                      \
    X(seed) X(interleave) X(multiprocessors) X(blocks_per_multiprocessor) X(memory_mb) X(memory_pools)       \
    X(trace) X(fail_init) X(fail_context) X(fail_load) X(time_out_after) X(lose_atomics) X(devices)           \
    X(defer) X(exclusive) X(capability)

#define AS_MEMBER(name) int64_t name;
typedef struct {
    EACH_SETTING(AS_MEMBER)
} Settings;

typedef struct {
    uint64_t bytes_to_device, bytes_to_host, launches, syncs, accesses_in_series;
    uint64_t hottest_atomics_sum, hottest_atomics_max, live_bytes, peak_bytes, devices_used;
    uint64_t driver_calls, lone_launches, most_queued;
} Counts;

typedef struct {
    const char *kernel;
    uint64_t blocks, block_size, longest_thread, hottest_atomics;
} Launch;

extern Settings settings;
extern Counts counts;
extern Status device_fault;
extern char complaint[];

uint64_t next_random(void);
void record_launch(const Launch *launch);
Status complain(Status status, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* memory.c */

enum { PAGE = 4096, LARGEST_SHARED = 48 << 10 };
#define HEAP_SIZE (128ULL << 30)

extern uint8_t *heap;
extern uint16_t *usable_in_page;

static inline bool is_allocated(uint64_t address, uint32_t size) {
    uint64_t offset = address - (uint64_t)heap;
    return offset < HEAP_SIZE && offset % PAGE + size <= usable_in_page[offset / PAGE];
}

void *reserve(size_t size);
void open_heap(void);
size_t free_bytes(void);
Status allocate(void **address, size_t size);
Status release(void *address);
bool is_one_allocation(const void *address, size_t size);
void fill_with_garbage(void *address, size_t size);
void fill_with_byte(uint8_t *address, uint8_t value, size_t size);

/* modules.c */

typedef struct Module Module;

typedef struct {
    const char *name;
    const Kernel *kernel;
    const char *ptx_path;
    uint8_t *variables;
} Entry;

Status load_module(Module **module, const char *ptx);
void unload_module(Module *module);
Status find_variable(void **address, const Module *module, const char *name);
Status find_entry(const Entry **entry, const Module *module, const char *name);

/* queue.c */

typedef struct {
    const Entry *entry;
    uint32_t blocks, block_size;
} Job;

Status submit_launch(Job job, void **parameters);
Status submit_copy(void *to, const void *from, size_t size);
Status finish_queue(void);

/* scheduler.c */

enum { LARGEST_BLOCK = 1024 };

Status run_launch(const Entry *entry, uint32_t grid_size, uint32_t block_size, void **parameters);
