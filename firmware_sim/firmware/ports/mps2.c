/* A port to Arm's MPS2 AN386 board, as QEMU emulates it, for use with fw_feed.c.
 *
 * The board has no flash for data, so its checkpoints are kept in RAM. */
#include "board.h"
#include "fw_store.h"

typedef struct {
    uint32_t data, state, control, interrupts, divider;
} cmsdk_uart;

#define UART ((volatile cmsdk_uart *)0x40004000)
#define LEDS (*(volatile uint32_t *)0x40028000)
enum { TRANSMIT = 1, RECEIVE = 2 }; /* "full" in the state, "enabled" in the control register */

static uint8_t flash[FW_STORE_BYTES];

static void enable_uart(void)
{
    if (UART->control == 0) {
        UART->divider = 16;
        UART->control = TRANSMIT | RECEIVE;
        (void)UART->data; /* discard what came before */
    }
}

void board_alarm(uint32_t on)
{
    LEDS = on;
}

void board_uart_write(const void *bytes, uint32_t size)
{
    enable_uart();
    for (const uint8_t *byte = bytes; size != 0; size--) {
        while (UART->state & TRANSMIT) {
        }
        UART->data = *byte++;
    }
}

void board_uart_read(void *bytes, uint32_t size)
{
    enable_uart();
    for (uint8_t *byte = bytes; size != 0; size--) {
        while (!(UART->state & RECEIVE)) {
        }
        *byte++ = (uint8_t)UART->data;
    }
}

void board_flash_read(uint32_t offset, void *bytes, uint32_t size)
{
    ef_copy(bytes, flash + offset, size);
}

void board_flash_erase_page(uint32_t offset)
{
    for (uint32_t at = 0; at < BOARD_FLASH_PAGE; at++) {
        flash[offset + at] = 0xFF;
    }
}

void board_flash_write(uint32_t offset, const void *bytes, uint32_t size)
{
    ef_copy(flash + offset, bytes, size);
}
