// Runs boot.mpy from a tar archive that QEMU has put in memory, and prints the counts at the end.
#include <stdlib.h>
#include <string.h>

#include "board.h"
#include "py/builtin.h"
#include "py/gc.h"
#include "py/lexer.h"
#include "py/mperrno.h"
#include "py/runtime.h"
#include "py/stackctrl.h"
#include "shared/runtime/gchelper.h"
#include "uart.h"

#define ARCHIVE ((const char *)0x81000000)
#define TAR_BLOCK 512
#define TAR_SIZE_AT 124

settings_t *settings;
counts_t counts;
static uint32_t heap[1 << 18];

const uint8_t *find_file(const char *name, size_t *size) {
    for (const char *header = ARCHIVE; *header;) {
        *size = 0;
        for (const char *digit = header + TAR_SIZE_AT; *digit >= '0'; digit++) {
            *size = 8 * *size + *digit - '0';
        }
        size_t length = strlen(name);
        if (!strncmp(header, name, length) && (!header[length] || !strcmp(header + length, "/"))) {
            return (const uint8_t *)header + TAR_BLOCK;
        }
        header += TAR_BLOCK + (*size + TAR_BLOCK - 1) / TAR_BLOCK * TAR_BLOCK;
    }
    return NULL;
}

mp_import_stat_t mp_import_stat(const char *path) {
    size_t size;
    if (!find_file(path, &size)) {
        return MP_IMPORT_STAT_NO_EXIST;
    }
    return strchr(path, '.') ? MP_IMPORT_STAT_FILE : MP_IMPORT_STAT_DIR;
}

// Code is copied into the heap as it is read, as it is from a board's file system.
void mp_reader_new_file(mp_reader_t *reader, qstr path) {
    size_t size;
    const uint8_t *content = find_file(qstr_str(path), &size);
    mp_reader_new_mem(reader, content, size, 0);
}

mp_lexer_t *mp_lexer_new_from_file(qstr path) {
    mp_reader_t reader;
    mp_reader_new_file(&reader, path);
    return mp_lexer_new(path, reader);
}

mp_obj_t mp_builtin_open(size_t n_args, const mp_obj_t *args, mp_map_t *kwargs) {
    size_t size;
    const uint8_t *content = find_file(mp_obj_str_get_str(args[0]), &size);
    if (!content) {
        mp_raise_OSError(MP_ENOENT);
    }
    return mp_call_function_1(MP_OBJ_FROM_PTR(&mp_type_bytesio), mp_obj_new_bytes(content, size));
}
MP_DEFINE_CONST_FUN_OBJ_KW(mp_builtin_open_obj, 1, mp_builtin_open);

mp_uint_t mp_hal_stdout_tx_strn(const char *text, size_t length) {
    uart_tx_strn(text, length);
    return length;
}

static size_t heap_in_use(void) {
    gc_info_t info;
    stop_clock();
    gc_info(&info);
    resume_clock(0, 0);
    return info.used;
}

void gc_collect(void) {
    counts.garbage_bytes += heap_in_use() - counts.live_bytes;
    uint64_t start = now();
    gc_collect_start();
    gc_helper_collect_regs_and_stack();
    gc_collect_end();
    counts.longest_collection = MAX(counts.longest_collection, now() - start);
    counts.collections++;
    counts.live_bytes = heap_in_use();
}

static void print_count(const char *name, uint64_t count) {
    mp_printf(&mp_plat_print, "@count %s %u%09u\n", name,
        (unsigned)(count / 1000000000), (unsigned)(count % 1000000000));
}

void finish(void) {
    mask_interrupts();
    print_count("per_us", settings->per_us);
    print_count("elapsed", now() - counts.began);
    print_count("executed", executed() - counts.executed);
    print_count("asleep", counts.asleep);
    print_count("in_callbacks", counts.in_callbacks);
    print_count("lost", counts.lost);
    print_count("collections", counts.collections);
    print_count("longest_collection", counts.longest_collection);
    print_count("allocated_bytes", counts.garbage_bytes + heap_in_use() - counts.live_bytes);
    print_count("live_bytes", counts.live_bytes);
    exit(0);
}

int main(int argc, char **argv) {
    size_t size;
    settings = (settings_t *)find_file("settings.bin", &size);
    mp_stack_ctrl_init();
    mp_stack_set_limit(15 * 1024);
    gc_init(heap, (char *)heap + MIN(settings->heap_bytes, sizeof(heap)));
    mp_init();
    nlr_buf_t nlr;
    if (nlr_push(&nlr) == 0) {
        mp_import_name(MP_QSTR_boot, mp_const_none, MP_OBJ_NEW_SMALL_INT(0));
    } else {
        mp_obj_print_exception(&mp_plat_print, MP_OBJ_FROM_PTR(nlr.ret_val));
    }
    exit(1); // the firmware never ends by itself
}

void nlr_jump_fail(void *value) {
    exit(1);
}
