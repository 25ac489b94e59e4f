/* Runs a launch, with a fibre for each GPU thread.
 *
 * Blocks run in waves. When interleaving, a wave holds as many blocks as there are fibres for, and any access
 * to memory may hand over to a thread picked at random. Otherwise a wave is one block, and a thread runs
 * until it ends or waits at a barrier, so it must not spin on what another will write.
 */
#include <stdio.h>
#include <string.h>

#include "device.h"
#include "fibre.h"

enum { WARP = 32, MOST_FIBRES = 16384, MOST_BLOCKS = MOST_FIBRES / WARP };
enum { STACK_SIZE = (64 << 10) + 320 }; /* no power of two, or all stacks would share a few cache sets */

typedef enum { READY, WAITS_FOR_WARP, WAITS_FOR_BLOCK, ENDED } State;

typedef struct Fibre Fibre;

/* A warp or a block. Its meetings are settled when none of its threads can run. */
typedef struct {
    Fibre *fibres;
    int size, ready;
} Group;

struct Fibre {
    Thread thread; /* first, so that a Thread * is a Fibre * */
    Group *warp, *block;
    State state;
    void *stack;
    uint64_t accesses;
    int line, source_lane; /* these five describe the meeting at which it waits */
    Meeting meeting;
    uint32_t mask, value;
};

typedef struct {
    uint32_t launch, atomics;
} Tally;

static Fibre fibres[MOST_FIBRES], *ready[MOST_FIBRES], *running;
static Group warps[MOST_FIBRES], blocks[MOST_BLOCKS];
static uint32_t ready_count, accesses_left_in_turn;
static uint8_t *stacks, *shared_memory;
static void *scheduler_stack;

static const Entry *entry;
static void **parameters;
static Launch launch;
static uint32_t launch_number, blocks_stood_for;
static Tally *tallies; /* one for every four bytes of the heap */

static uint32_t random_below(uint32_t bound) { return (next_random() >> 32) * bound >> 32; }

static uint8_t *stack_bottom(const Fibre *fibre) { return stacks + (size_t)(fibre - fibres) * STACK_SIZE; }

static void hand_over(Fibre *fibre) { switch_stack(&fibre->stack, scheduler_stack); }

static void blame(const Fibre *fibre, Status status, const char *reason, int line) {
    complain(status, "%s, by thread %u of block %u in %s (%s:%d)", reason, fibre->thread.index,
             fibre->thread.block_index, entry->name, entry->ptx_path, line);
}

static _Noreturn void abandon_launch(Fibre *fibre, Status status, const char *reason, int line) {
    blame(fibre, status, reason, line);
    hand_over(fibre);
    __builtin_unreachable();
}

void trap(Thread *thread, const char *reason, int line) {
    abandon_launch((Fibre *)thread, CUDA_ERROR_LAUNCH_FAILED, reason, line);
}

/* Memory */

static bool lies_in(uint64_t address, uint32_t size, const void *start, size_t length) {
    return size <= length && address - (uint64_t)start <= length - size;
}

void *reach(Thread *thread, uint64_t address, uint32_t size, int line) {
    Fibre *fibre = (Fibre *)thread;
    const Kernel *kernel = entry->kernel;
    if (address & (size - 1))
        abandon_launch(fibre, CUDA_ERROR_MISALIGNED_ADDRESS, "a misaligned access", line);
    if (is_allocated(address, size))
        fibre->accesses++;
    else if (!lies_in(address, size, thread->shared, kernel->shared_size) &&
             !lies_in(address, size, stack_bottom(fibre), STACK_SIZE))
        abandon_launch(fibre, CUDA_ERROR_ILLEGAL_ADDRESS, "an access outside device memory", line);
    if (accesses_left_in_turn && --accesses_left_in_turn == 0)
        hand_over(fibre);
    return (void *)address;
}

bool commit_atomic(void *cell) {
    if (!is_allocated((uint64_t)cell, 1))
        return true;
    Tally *tally = &tallies[((uint8_t *)cell - heap) / 4];
    if (tally->launch != launch_number)
        *tally = (Tally){launch_number, 0};
    tally->atomics += blocks_stood_for;
    if (tally->atomics > launch.hottest_atomics)
        launch.hottest_atomics = tally->atomics;
    /* One-thread launches are spared: Taichi could not start if its locks were never released. */
    bool is_faulty = settings.lose_atomics && launch.blocks * launch.block_size > 1;
    return !is_faulty || random_below(settings.lose_atomics) != 0;
}

/* Meetings */

static void wait_in(Fibre *fibre, State state) {
    fibre->state = state;
    hand_over(fibre);
}

void end_thread(Thread *thread) {
    wait_in((Fibre *)thread, ENDED);
    __builtin_unreachable();
}

void meet_block(Thread *thread, bool vote, int line) {
    Fibre *fibre = (Fibre *)thread;
    fibre->value = vote;
    fibre->line = line;
    wait_in(fibre, WAITS_FOR_BLOCK);
}

void meet_warp(Thread *thread, Meeting meeting, uint32_t mask, uint32_t value, int source_lane, int line) {
    Fibre *fibre = (Fibre *)thread;
    if (!(mask >> thread->index % WARP & 1))
        trap(thread, "a warp instruction whose mask leaves out its own thread", line);
    fibre->meeting = meeting;
    fibre->mask = mask;
    fibre->value = value;
    fibre->source_lane = source_lane;
    fibre->line = line;
    wait_in(fibre, WAITS_FOR_WARP);
}

static void wake(Fibre *fibre) {
    fibre->state = READY;
    fibre->warp->ready++;
    fibre->block->ready++;
    ready[ready_count++] = fibre;
}

/* The lanes that can now go on together with `host`: none, while one that its mask names is elsewhere. */
static uint32_t lanes_meeting(const Group *warp, const Fibre *host) {
    bool takes_whoever_came = host->meeting == AT_ACTIVE_MASK;
    uint32_t present = 0;
    for (int lane = 0; lane < warp->size; lane++) {
        const Fibre *guest = &warp->fibres[lane];
        if (!(host->mask >> lane & 1) || guest->state == ENDED)
            continue;
        if (guest->state == WAITS_FOR_WARP && guest->meeting == host->meeting &&
            (takes_whoever_came ? guest->line == host->line : guest->mask == host->mask))
            present |= 1u << lane;
        else if (!takes_whoever_came)
            return 0;
    }
    return present;
}

/* Lets the meeting that is earliest in the code go on, so that lanes which fell behind catch up. */
static void settle_warp(Group *warp) {
    const Fibre *earliest = NULL;
    uint32_t present = 0, ballot = 0;
    for (const Fibre *host = warp->fibres; host < warp->fibres + warp->size; host++)
        if (host->state == WAITS_FOR_WARP && (!earliest || host->line < earliest->line)) {
            uint32_t lanes = lanes_meeting(warp, host);
            if (lanes)
                earliest = host, present = lanes;
        }
    if (!present)
        return;
    for (int lane = 0; lane < warp->size; lane++)
        ballot |= (uint32_t)(warp->fibres[lane].value != 0) << lane;
    for (int lane = warp->size - 1; lane >= 0; lane--) {
        if (!(present >> lane & 1))
            continue;
        Fibre *fibre = &warp->fibres[lane];
        bool has_source = present >> fibre->source_lane & 1;
        fibre->thread.received = has_source ? warp->fibres[fibre->source_lane].value : 0xDEADBEEF;
        fibre->thread.ballot = ballot & present;
        fibre->thread.present = present;
        wake(fibre);
    }
}

static void settle_block(Group *block) {
    Fibre *first = block->fibres, *end = first + block->size, *waiting = first;
    while (waiting < end && waiting->state == ENDED)
        waiting++;
    if (waiting == end)
        return;
    uint32_t votes = 0;
    for (const Fibre *fibre = first; fibre < end; fibre++) {
        if (fibre->state != WAITS_FOR_BLOCK || fibre->line != waiting->line) {
            blame(waiting, CUDA_ERROR_LAUNCH_FAILED, "a barrier that only some threads reach", waiting->line);
            return;
        }
        votes += fibre->value;
    }
    for (int i = block->size - 1; i >= 0; i--) {
        first[i].thread.block_votes = votes;
        wake(&first[i]);
    }
}

/* Waves */

static void start_thread(void) {
    Thread *thread = &running->thread;
    entry->kernel->run(thread, parameters, NULL);
    end_thread(thread);
}

static void start_block(uint32_t slot, uint32_t block_index) {
    int size = launch.block_size;
    Group *block = &blocks[slot];
    *block = (Group){&fibres[slot * size], size, 0};
    uint8_t *shared = shared_memory + (size_t)slot * LARGEST_SHARED;
    fill_with_garbage(shared, entry->kernel->shared_size);
    Group *own_warps = &warps[slot * ((size + WARP - 1) / WARP)];
    for (int i = 0; i < size; i += WARP)
        own_warps[i / WARP] = (Group){&block->fibres[i], size - i < WARP ? size - i : WARP, 0};
    for (int i = size - 1; i >= 0; i--) {
        Fibre *fibre = &block->fibres[i];
        fibre->thread = (Thread){i, size, block_index, launch.blocks, .shared = shared,
                                 .variables = entry->variables};
        fibre->warp = &own_warps[i / WARP];
        fibre->block = block;
        fibre->stack = new_stack(stack_bottom(fibre) + STACK_SIZE, start_thread);
        fibre->accesses = 0;
        wake(fibre);
    }
}

/* Most turns last one access, which tears reads. Some last longer, so that threads drift apart. */
static uint32_t random_turn(void) { return random_below(4) ? 1 : 1 + random_below(16); }

static void run_wave(void) {
    while (ready_count && !device_fault) {
        bool is_random = settings.interleave && ready_count > 1;
        uint32_t place = is_random ? random_below(ready_count) : ready_count - 1;
        accesses_left_in_turn = is_random ? random_turn() : 0;
        Fibre *fibre = running = ready[place];
        switch_stack(&scheduler_stack, fibre->stack);
        if (fibre->state == READY)
            continue;
        ready[place] = ready[--ready_count];
        if (fibre->accesses > launch.longest_thread)
            launch.longest_thread = fibre->accesses;
        fibre->block->ready--;
        if (--fibre->warp->ready == 0)
            settle_warp(fibre->warp);
        if (fibre->block->ready == 0)
            settle_block(fibre->block);
    }
}

/* Taichi gives every loop the whole grid. A thread with work needs the grid's size, to find its next item;
 * so a block whose first thread never read it lies past the loop's end, as do all blocks after it. */
static bool is_past_the_loop(const Group *block) {
    return entry->kernel->reads_grid_size && !block->fibres[0].thread.has_read_grid_size &&
           strstr(entry->name, "_range_for");
}

static void run_blocks(void) {
    uint32_t wave_size = settings.interleave ? MOST_FIBRES / launch.block_size : 1, next = 0;
    bool is_idle = false;
    while (next < launch.blocks && !is_idle && !device_fault) {
        uint32_t slots = 0;
        while (slots < wave_size && slots < MOST_BLOCKS && next < launch.blocks)
            start_block(slots++, next++);
        run_wave();
        is_idle = is_past_the_loop(&blocks[slots - 1]);
    }
    if (next < launch.blocks && !device_fault) {
        /* Idle blocks still add nothing to each reduction, with atomics that count. One does it for all. */
        blocks_stood_for = launch.blocks - next;
        start_block(0, next);
        run_wave();
    }
}

Status run_launch(const Entry *launched, uint32_t grid_size, uint32_t block_size, void **arguments) {
    if (!stacks) {
        stacks = reserve((size_t)MOST_FIBRES * STACK_SIZE);
        shared_memory = reserve((size_t)MOST_BLOCKS * LARGEST_SHARED);
        tallies = reserve(HEAP_SIZE / 4 * sizeof *tallies);
    }
    entry = launched;
    parameters = arguments;
    launch = (Launch){.kernel = entry->name, .blocks = grid_size, .block_size = block_size};
    launch_number++;
    blocks_stood_for = 1;
    ready_count = 0;

    uint32_t host_float_mode = __builtin_ia32_stmxcsr(); /* Taichi makes the host flush subnormals */
    set_rounding(TO_NEAREST);
    run_blocks();
    set_rounding(host_float_mode);
    record_launch(&launch);
    return device_fault;
}
