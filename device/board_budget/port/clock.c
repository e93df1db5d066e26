// The board's time: the instructions executed, plus the waits, which are skipped and not run.
// QEMU's timer counts one nanosecond for each instruction, so its interrupt can come anywhere.
#include <stdlib.h>

#include "board.h"
#include "py/mphal.h"
#include "py/runtime.h"

#define TIMER_COMPARE (*(volatile uint64_t *)0x02004000)
#define TIMER_PERIOD 100
#define TIMER_INTERRUPT 0x80000007
#define RTOS_TICK_US 10000

static volatile int64_t skipped;
static volatile uint64_t next_sample;
static uint64_t stopped_at, uncounted;
static uint32_t state_at_stop;

uint32_t mask_interrupts(void) {
    uint32_t state;
    __asm volatile ("csrrci %0, mstatus, 8" : "=r" (state) :: "memory");
    return state & 8;
}

void restore_interrupts(uint32_t state) {
    __asm volatile ("csrs mstatus, %0" :: "r" (state) : "memory");
}

static uint64_t retired(void) {
    uint32_t high, low, again;
    do {
        __asm volatile ("rdinstreth %0; rdinstret %1; rdinstreth %2"
            : "=r" (high), "=r" (low), "=r" (again));
    } while (high != again);
    return (uint64_t)high << 32 | low;
}

uint64_t executed(void) {
    return retired() - uncounted;
}

uint64_t now(void) {
    uint32_t state = mask_interrupts();
    uint64_t time = retired() + skipped;
    restore_interrupts(state);
    return time;
}

static void skip(int64_t time) {
    uint32_t state = mask_interrupts();
    skipped += time;
    int64_t due = (int64_t)next_sample - skipped;
    TIMER_COMPARE = !next_sample ? INT64_MAX / TIMER_PERIOD : due > 0 ? due / TIMER_PERIOD : 0;
    restore_interrupts(state);
}

__attribute__((interrupt("machine"), aligned(4))) static void on_trap(void) {
    uint32_t cause;
    __asm volatile ("csrr %0, mcause" : "=r" (cause));
    if (cause != TIMER_INTERRUPT) {
        mp_printf(&mp_plat_print, "processor exception %u\n", cause);
        exit(1);
    }
    stop_clock();
    next_sample += 1000 * settings->per_us;
    on_sample();
    resume_clock(settings->interrupt, settings->interrupt);
}

void set_interrupt_table(void) {
    skip(0);
    __asm volatile ("csrw mtvec, %0; csrw mie, %1; csrsi mstatus, 8" :: "r" (on_trap), "r" (128));
}

void run_sample_clock(bool on) {
    next_sample = on ? now() + 1000 * settings->per_us : 0;
    skip(0);
}

// Between these two, the work is the benchmark's own and takes none of the board's time.
void stop_clock(void) {
    state_at_stop = mask_interrupts();
    stopped_at = retired();
}

// In its place goes a driver's time, from `least` to `most`, in which no callback runs.
void resume_clock(uint32_t least, uint32_t most) {
    static uint32_t random = 1;
    random = random * 1664525 + 1013904223;
    int64_t driver = least + (random >> 8) % (most - least + 1);
    uint64_t took = retired() - stopped_at;
    uncounted += took;
    skip(driver - took);
    restore_interrupts(state_at_stop);
}

void sleep_until_interrupt(void) {
    stop_clock();
    int64_t wait = next_sample ? next_sample - stopped_at - skipped : RTOS_TICK_US * settings->per_us;
    wait = mp_sched_num_pending() ? 0 : MAX(wait, 0);
    counts.asleep += wait;
    resume_clock(wait, wait);
    if (counts.samples >= 1000 * settings->seconds) {
        finish();
    }
}

mp_uint_t mp_hal_ticks_us(void) {
    return now() / settings->per_us;
}

mp_uint_t mp_hal_ticks_ms(void) {
    return now() / (1000 * settings->per_us);
}

mp_uint_t mp_hal_ticks_cpu(void) {
    return executed();
}

uint64_t mp_hal_time_ns(void) {
    return 1000 * now() / settings->per_us;
}

// As on the ESP32, a short delay keeps the processor busy, and so does the end of a long one.
void mp_hal_delay_us(mp_uint_t us) {
    uint64_t end = now() + (uint64_t)us * settings->per_us;
    for (int64_t left; (left = end - now()) > 0;) {
        if (left > 150 * settings->per_us) {
            mp_handle_pending(true);
        }
        skip(MIN(left, 20 * settings->per_us));
    }
}

void mp_hal_delay_ms(mp_uint_t ms) {
    uint64_t end = now() + 1000ULL * ms * settings->per_us;
    while (now() + RTOS_TICK_US * settings->per_us < end) {
        MICROPY_EVENT_POLL_HOOK
    }
    int64_t left = end - now();
    mp_hal_delay_us(MAX(left, 0) / settings->per_us);
}
