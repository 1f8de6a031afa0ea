#include "fw_app.h"

#include "board.h"
#include "fw_config.h"
#include "fw_stimulator.h"
#include "fw_store.h"
#include "fw_telemetry.h"

#define TICKS(frames) ((uint32_t)((frames) * BOARD_TICK_HZ / FW_RATE_HZ))
#define INTERVAL_TICKS ((uint32_t)FW_INTERVAL_S * BOARD_TICK_HZ)
#define SETTLE_TICKS ((uint32_t)FW_SETTLE_MS * BOARD_TICK_HZ / 1000 + 1)

/* From waking to the first pulse: time for the front end to settle and for any earlier frames. */
#define LEAD_TICKS (SETTLE_TICKS + (FW_FIRST_FRAME < 0 ? TICKS(-FW_FIRST_FRAME) : 0))

static FW_MODEL(device) fw_device;
static int16_t adc_buffer[2][BOARD_ADC_HALF * FW_CHANNELS];
static fw_frame frame;
static uint32_t woke_tick;
static uint32_t last_flags, last_alarm;

static void restore(void)
{
    fw_record record;
    FW_MODEL(init)(&fw_device);
    frame.sequence = 0;
    if (fw_store_load(&record) &&
        FW_MODEL(load)(&fw_device, record.checkpoint, sizeof record.checkpoint) == EF_OK) {
        frame.sequence = record.sequence;
    }
    frame.resumed = frame.sequence;
}

static uint32_t save(void)
{
    fw_record record;
    ef_clear(&record, sizeof record);
    record.sequence = frame.sequence;
    FW_MODEL(save)(&fw_device, record.checkpoint);
    return fw_store_save(&record) ? FW_EVENT_SAVED : FW_EVENT_SAVE_FAILED;
}

/* Returns whether the round may go on. A device whose model is damaged stops stimulating. */
static int stimulate(uint32_t first_pulse_tick)
{
    static const fw_stimulation setting = {FW_CURRENT_UA, FW_PULSE_WIDTH_US, FW_CONTACT_AREA};
    for (int pulse = 0; pulse < FW_PULSES; pulse++) {
        const uint32_t tick = first_pulse_tick + (pulse ? TICKS(FW_SECOND_PULSE_FRAME) : 0);
        if (last_flags & EF_FLAG_BAD_MODEL) {
            return 0;
        }
        if (!fw_stimulate(&setting, tick)) {
            frame.events |= FW_EVENT_INTERLOCK;
            return 0;
        }
    }
    return 1;
}

static void power_front_end(uint32_t on)
{
    if (FW_FRONT_END) {
        board_front_end(on);
    }
}

static void sample(uint32_t first_frame_tick)
{
    board_sleep_until(first_frame_tick - SETTLE_TICKS);
    power_front_end(1);
    board_adc_start(first_frame_tick, adc_buffer[0], FW_FRAMES);
    for (uint32_t half = 0, frames; (frames = board_adc_wait()) != 0; half ^= 1) {
        FW_MODEL(feed)(&fw_device, adc_buffer[half], frames);
    }
    power_front_end(0);
}

/* Flash wears, so save at intervals, and at once only what a reset must not undo. */
static int is_save_due(uint32_t flags, uint32_t alarm)
{
    const int calibrated = (last_flags & ~flags & EF_FLAG_CALIBRATING) != 0;
    return frame.sequence % FW_ROUNDS_PER_SAVE == 0 || calibrated || (alarm && !last_alarm);
}

void fw_boot(void)
{
    restore();
    frame.events = FW_EVENT_BOOT;
    last_flags = EF_FLAG_CALIBRATING;
    last_alarm = 0;
    /* The first round is a whole interval away, so a loop of resets gives no pulse at all. */
    woke_tick = board_ticks();
}

void fw_round(void)
{
    const uint32_t slept_tick = woke_tick;
    woke_tick = board_wait_for_round(slept_tick + INTERVAL_TICKS);
    if (woke_tick < slept_tick) {
        frame.events |= FW_EVENT_TIMER_WRAP;
    }
    FW_MODEL(begin)(&fw_device);
#if FW_TAKES_PRIOR
    FW_MODEL(set_prior)(&fw_device, board_prior());
#endif
    if (stimulate(woke_tick + LEAD_TICKS)) {
        sample(woke_tick + LEAD_TICKS + TICKS(FW_FIRST_FRAME));
    }
    frame.now_s = board_seconds();
    FW_MODEL(finish)(&fw_device, frame.now_s, &frame.result);
    const uint32_t flags = frame.result.forecast.flags, alarm = frame.result.forecast.alarm;
    board_alarm(alarm != 0);

    frame.sequence++;
    if (!(flags & (EF_FLAG_BAD_MODEL | EF_FLAG_BAD_STATE)) && is_save_due(flags, alarm)) {
        frame.events |= save();
    }
    fw_telemetry_send(&frame);
    frame.events = 0;
    last_flags = flags;
    last_alarm = alarm;
    if (flags & EF_FLAG_BAD_STATE) {
        restore();
    }
}
