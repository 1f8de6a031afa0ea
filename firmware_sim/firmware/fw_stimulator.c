#include "fw_stimulator.h"

#include "board.h"

int fw_stimulate(const fw_stimulation *setting, uint32_t tick)
{
    const uint64_t charge_pc = (uint64_t)setting->current_ua * setting->width_us;
    if (charge_pc > (uint64_t)FW_MAX_UC_PER_CM2 * setting->contact_area) {
        return 0;
    }
    board_pulse(tick, setting->current_ua, setting->width_us);
    return 1;
}
