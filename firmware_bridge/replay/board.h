/* The bare-metal replay needs these of a board. mps2.c is QEMU's, whose files are the host's through semihosting. */
#ifndef FC_BOARD_H
#define FC_BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

int board_open(const char *name, bool writing);
bool board_read(int file, void *data, size_t size);
void board_write(int file, const void *data, size_t size);
void board_print(const char *text);

void board_start_count(void);
uint32_t board_instructions(void); /* since board_start_count */
uint32_t board_deepest_stack(void); /* bytes */

#endif
