/* Settings, counts and faults. Python calls the functions named emulator_*. */
#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "device.h"

Settings settings;
Counts counts;
Status device_fault;
char complaint[2048];

static uint64_t random_state;
static Launch *trace;
static size_t trace_length, trace_room;

/* SplitMix64, which gives unrelated streams for neighbouring seeds. */
uint64_t next_random(void) {
    uint64_t bits = random_state += 0x9E3779B97F4A7C15;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB;
    return bits ^ bits >> 31;
}

/* For mistakes, as opposed to injected faults. The device stays broken, so that none goes unnoticed. */
Status complain(Status status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(complaint, sizeof complaint, format, arguments);
    va_end(arguments);
    fprintf(stderr, "CUDA emulator: %s\n", complaint);
    return device_fault = status;
}

void record_launch(const Launch *launch) {
    counts.launches++;
    counts.lone_launches += launch->blocks * launch->block_size == 1;
    counts.accesses_in_series += launch->longest_thread;
    counts.hottest_atomics_sum += launch->hottest_atomics;
    if (launch->hottest_atomics > counts.hottest_atomics_max)
        counts.hottest_atomics_max = launch->hottest_atomics;
    if (!settings.trace)
        return;
    if (trace_length == trace_room)
        trace = realloc(trace, (trace_room = 2 * trace_room + 256) * sizeof *trace);
    trace[trace_length++] = *launch;
}

void emulator_set(const char *name, int64_t value) {
#define SET_IF_NAMED(setting)                                                                                \
    if (strcmp(name, #setting) == 0)                                                                         \
        settings.setting = value;
    EACH_SETTING(SET_IF_NAMED)
    if (strcmp(name, "seed") == 0)
        random_state = value;
}

const Counts *emulator_counts(void) { return &counts; }

const Launch *emulator_launch(size_t index) { return index < trace_length ? &trace[index] : NULL; }

void emulator_reset_counts(void) {
    counts = (Counts){.live_bytes = counts.live_bytes, .peak_bytes = counts.live_bytes};
    trace_length = 0;
}

const char *emulator_complaint(void) { return complaint; }

void emulator_set_fault(Status status) {
    device_fault = status;
    complaint[0] = '\0';
}

static void set_from_environment(const char *name) {
    char variable[64];
    snprintf(variable, sizeof variable, "TPR_EMULATOR_%s", name);
    for (char *letter = variable; *letter; letter++)
        *letter = toupper(*letter);
    const char *value = getenv(variable);
    if (value)
        emulator_set(name, atoll(value));
    else
        complain(CUDA_ERROR_NOT_INITIALIZED, "%s is not set: start through emulator.install", variable);
}

__attribute__((constructor)) static void read_environment(void) {
#define READ(setting) set_from_environment(#setting);
    EACH_SETTING(READ)
}
