/* Time and sensing from test samples on the serial port, in place of a board's own drivers.
 *
 * Each round is "EFIN", the time in seconds, the prior and the number of frames as 32-bit words,
 * then the frames. `edgeforecast simulate --feed` writes such a stream. No pulse is ever given. */
#include "board.h"
#include "fw_config.h"

#define MAGIC UINT32_C(0x4546494E)

static uint32_t ticks, now_s, frames_left, half;
static int32_t prior;
static int16_t *adc_buffer;

uint32_t board_wait_for_round(uint32_t tick)
{
    for (uint32_t seen = 0; seen != MAGIC;) {
        uint8_t byte;
        board_uart_read(&byte, 1);
        seen = seen << 8 | byte;
    }
    board_uart_read(&now_s, sizeof now_s);
    board_uart_read(&prior, sizeof prior);
    board_uart_read(&frames_left, sizeof frames_left);
    ticks = tick;
    return tick;
}

void board_sleep_until(uint32_t tick)
{
    ticks = tick;
}

uint32_t board_ticks(void)
{
    return ticks;
}

uint32_t board_seconds(void)
{
    return now_s;
}

int32_t board_prior(void)
{
    return prior;
}

void board_pulse(uint32_t tick, uint32_t current_ua, uint32_t width_us)
{
    (void)tick, (void)current_ua, (void)width_us;
}

void board_front_end(uint32_t on)
{
    (void)on;
}

void board_adc_start(uint32_t tick, int16_t *buffer, uint32_t frames)
{
    (void)tick, (void)frames;
    adc_buffer = buffer;
    half = 0;
}

uint32_t board_adc_wait(void)
{
    const uint32_t frames = frames_left < BOARD_ADC_HALF ? frames_left : BOARD_ADC_HALF;
    board_uart_read(adc_buffer + half * BOARD_ADC_HALF * FW_CHANNELS, frames * FW_CHANNELS * 2);
    frames_left -= frames;
    half ^= 1;
    return frames;
}
