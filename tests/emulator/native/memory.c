/* Device memory: one reserved range, in which each allocation starts a page and is followed by a gap. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "device.h"

/* From this size on, memory is filled by mapping pages, which costs nothing until they are written. */
enum { LARGE = 4 << 20 };

typedef struct Allocation {
    size_t offset, size;
    struct Allocation *next;
} Allocation;

uint8_t *heap;
uint16_t *usable_in_page;

static Allocation *allocations; /* in order of address */
static int garbage_file;
static uint64_t *garbage;

static size_t whole_pages(size_t size) { return (size + PAGE - 1) / PAGE * PAGE; }

static size_t smaller(size_t one, size_t other) { return one < other ? one : other; }

static void *map(void *address, size_t size, int flags, int file) {
    flags |= MAP_NORESERVE | (address ? MAP_FIXED : 0) | (file < 0 ? MAP_ANONYMOUS : 0);
    void *mapped = mmap(address, size, PROT_READ | PROT_WRITE, flags, file, 0);
    if (mapped == MAP_FAILED) {
        perror("CUDA emulator: mmap");
        abort();
    }
    return mapped;
}

static void drop_pages(void *address, size_t size) { map(address, size, MAP_PRIVATE, -1); }

/* Zeroed address space, for sparse use. */
void *reserve(size_t size) {
    void *address = map(NULL, size, MAP_PRIVATE, -1);
    madvise(address, size, MADV_NOHUGEPAGE);
    return address;
}

void open_heap(void) {
    if (heap)
        return;
    heap = reserve(HEAP_SIZE);
    usable_in_page = reserve(HEAP_SIZE / PAGE * sizeof *usable_in_page);
    garbage_file = memfd_create("garbage", MFD_CLOEXEC);
    if (ftruncate(garbage_file, LARGE) != 0) {
        perror("CUDA emulator: memfd_create");
        abort();
    }
    garbage = map(NULL, LARGE, MAP_SHARED, garbage_file);
    for (size_t i = 0; i < LARGE / sizeof *garbage; i++)
        garbage[i] = (i + 1) * 0xD1342543DE82EF95;
}

void fill_with_garbage(void *address, size_t size) {
    if (size < LARGE)
        memcpy(address, garbage, size);
    else
        for (size_t done = 0; done < size; done += LARGE)
            map((uint8_t *)address + done, smaller(size - done, LARGE), MAP_PRIVATE, garbage_file);
}

void fill_with_byte(uint8_t *address, uint8_t value, size_t size) {
    if (value != 0 || size < LARGE) {
        memset(address, value, size);
        return;
    }
    size_t head = -(uintptr_t)address % PAGE, tail = (size - head) % PAGE;
    memset(address, 0, head);
    drop_pages(address + head, size - head - tail);
    memset(address + size - tail, 0, tail);
}

size_t free_bytes(void) {
    size_t total = (size_t)settings.memory_mb << 20;
    return total - smaller(counts.live_bytes, total);
}

Status allocate(void **address, size_t size) {
    if (size > free_bytes())
        return CUDA_ERROR_OUT_OF_MEMORY;
    size_t offset = PAGE;
    Allocation **link = &allocations;
    for (; *link && offset + whole_pages(size) + PAGE > (*link)->offset; link = &(*link)->next)
        offset = (*link)->offset + whole_pages((*link)->size) + PAGE;
    if (offset + size > HEAP_SIZE)
        return CUDA_ERROR_OUT_OF_MEMORY;

    Allocation *allocation = malloc(sizeof *allocation);
    *allocation = (Allocation){offset, size, *link};
    *link = allocation;
    for (size_t done = 0; done < size; done += PAGE)
        usable_in_page[(offset + done) / PAGE] = smaller(size - done, PAGE);
    *address = heap + offset;
    fill_with_garbage(*address, size);
    counts.live_bytes += size;
    if (counts.live_bytes > counts.peak_bytes)
        counts.peak_bytes = counts.live_bytes;
    return CUDA_SUCCESS;
}

Status release(void *address) {
    Allocation **link = &allocations;
    while (*link && heap + (*link)->offset != address)
        link = &(*link)->next;
    Allocation *allocation = *link;
    if (!allocation)
        return CUDA_ERROR_INVALID_VALUE;
    size_t span = whole_pages(allocation->size);
    memset(&usable_in_page[allocation->offset / PAGE], 0, span / PAGE * sizeof *usable_in_page);
    if (allocation->size >= LARGE)
        drop_pages(address, span);
    counts.live_bytes -= allocation->size;
    *link = allocation->next;
    free(allocation);
    return CUDA_SUCCESS;
}

bool is_one_allocation(const void *address, size_t size) {
    for (const Allocation *each = allocations; each; each = each->next) {
        size_t start = (uintptr_t)address - (uintptr_t)(heap + each->offset);
        if (start < each->size)
            return size <= each->size - start;
    }
    return false;
}
