/* All that a translated kernel sees of the device. Every PTX register is a uint64_t that holds raw bits. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

typedef struct {
    uint32_t index, block_size, block_index, grid_size;
    bool has_read_grid_size;
    uint32_t received, ballot, present; /* from the last meeting of its warp */
    uint32_t block_votes;               /* from the last barrier */
    uint8_t *shared, *variables;        /* of its block, and of its module */
} Thread;

typedef void Function(Thread *thread, void **parameters, void *result);

typedef struct {
    Function *run;
    uint32_t largest_block, shared_size;
    bool reads_grid_size;
} Kernel;

typedef struct {
    const char *name;
    uint32_t offset;
} Symbol;

typedef struct {
    const uint8_t *initial;
    uint32_t size;
    const Symbol *symbols; /* until one with no name */
} Variables;

typedef enum { AT_ACTIVE_MASK, AT_SHUFFLE, AT_VOTE, AT_WARP_SYNC } Meeting;

/* A `line` is the instruction's place in the PTX. Other threads may run during any of these calls. */
void *reach(Thread *thread, uint64_t address, uint32_t size, int line);
void meet_block(Thread *thread, bool vote, int line);
void meet_warp(Thread *thread, Meeting meeting, uint32_t mask, uint32_t value, int source_lane, int line);

bool commit_atomic(void *cell); /* false if a faulty device loses it */
_Noreturn void end_thread(Thread *thread);
_Noreturn void trap(Thread *thread, const char *reason, int line);

#define HELPER static inline __attribute__((always_inline))

HELPER uint32_t read_grid_size(Thread *thread) {
    thread->has_read_grid_size = true;
    return thread->grid_size;
}

typedef union { uint32_t bits; float value; } Single;
typedef union { uint64_t bits; double value; } Double;

HELPER float as_f32(uint64_t bits) { return (Single){.bits = bits}.value; }
HELPER double as_f64(uint64_t bits) { return (Double){.bits = bits}.value; }
HELPER uint64_t bits_of_f32(float value) { return (Single){.value = value}.bits; }
HELPER uint64_t bits_of_f64(double value) { return (Double){.value = value}.bits; }
HELPER uint64_t flush_f32(uint64_t bits) { return bits & 0x7F800000 ? bits : bits & 0x80000000; }
HELPER uint64_t flush_f64(uint64_t bits) { return bits & 0x7FFULL << 52 ? bits : bits & 1ULL << 63; }

/* Values of the x86 control register, with exceptions masked and subnormals kept. */
enum { TO_NEAREST = 0x1F80, DOWNWARD = 0x3F80, UPWARD = 0x5F80, TOWARD_ZERO = 0x7F80 };

HELPER void set_rounding(uint32_t mode) { __asm__ volatile("ldmxcsr %0" : : "m"(mode)); }

/* Keeps the compiler from moving arithmetic across set_rounding. */
HELPER uint64_t pinned(uint64_t bits) {
    __asm__ volatile("" : "+r"(bits));
    return bits;
}

HELPER __int128 saturate(double value, __int128 lowest, __int128 highest) {
    if (value != value)
        return 0;
    if (value <= (double)lowest)
        return lowest;
    if (value >= (double)highest)
        return highest;
    return value < 0 ? (__int128)(int64_t)value : (__int128)(uint64_t)value;
}

HELPER uint64_t extract_bits(__int128 value, uint8_t start, uint8_t length, bool is_signed) {
    if (length == 0)
        return 0;
    int unused = length < 64 ? 64 - length : 0;
    uint64_t at_top = (uint64_t)(value >> (start < 64 ? start : 64)) << unused;
    return is_signed ? (uint64_t)((int64_t)at_top >> unused) : at_top >> unused;
}

HELPER uint64_t insert_bits(uint64_t field, uint64_t into, uint8_t start, uint8_t length) {
    if (start >= 64)
        return into;
    uint64_t mask = (length < 64 ? (1ULL << length) - 1 : ~0ULL) << start;
    return (into & ~mask) | (field << start & mask);
}

typedef enum { SHUFFLE_UP, SHUFFLE_DOWN, SHUFFLE_BFLY, SHUFFLE_IDX } Shuffle;

/* The lane to read from: the thread's own, if the one asked for lies beyond its segment of the warp. */
HELPER int shuffle_source(Thread *thread, Shuffle mode, uint32_t operand, uint32_t bounds) {
    int lane = thread->index % 32, step = operand % 32, segment = bounds >> 8 & 31;
    int first = lane & segment, limit = first | (bounds & 31 & ~segment);
    if (mode == SHUFFLE_UP)
        return lane - step >= limit ? lane - step : lane;
    int source = mode == SHUFFLE_DOWN   ? lane + step
                 : mode == SHUFFLE_BFLY ? lane ^ step
                                        : first | (step & ~segment);
    return source <= limit ? source : lane;
}
