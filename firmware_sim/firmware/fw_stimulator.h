/* The only way to the stimulator: an interlock on charge density. */
#ifndef FW_STIMULATOR_H
#define FW_STIMULATOR_H

#include <stdint.h>

#define FW_MAX_UC_PER_CM2 30 /* for each phase; the usual warning level */

typedef struct {
    uint32_t current_ua;
    uint32_t width_us;     /* of one phase */
    uint32_t contact_area; /* millionths of a cm^2 */
} fw_stimulation;

/* Schedule a pulse and return 1, or return 0 if its charge density is above the limit. */
int fw_stimulate(const fw_stimulation *setting, uint32_t tick);

#endif
