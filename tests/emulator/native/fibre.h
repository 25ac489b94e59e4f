/* Stacks that take turns on one host thread. swapcontext would make a system call at every switch. */
#pragma once
#include <stdint.h>

#ifndef __x86_64__
#error "The emulator needs x86-64, the only Linux for which Taichi has wheels."
#endif

enum { SAVED_REGISTERS = 6 };

/* Leaves the running stack's pointer in *from, and continues on the stack `to`. */
__attribute__((visibility("hidden"))) void switch_stack(void **from, void *to);
__asm__(".pushsection .text\n"
        "switch_stack:\n"
        "    push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15\n"
        "    mov %rsp, (%rdi)\n"
        "    mov %rsi, %rsp\n"
        "    pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp\n"
        "    pop %rax; jmp *%rax\n"
        ".popsection");

/* A stack on which switch_stack enters `start`, which must not return. `top` is aligned to 16 bytes. */
static inline void *new_stack(void *top, void (*start)(void)) {
    uintptr_t *slots = top;
    slots[-1] = 0; /* where a caller would have left its return address */
    slots[-2] = (uintptr_t)start;
    return slots - 2 - SAVED_REGISTERS;
}
