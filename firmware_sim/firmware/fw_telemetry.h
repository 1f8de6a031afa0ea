/* One line of text for each round: "@EF1:", then a frame and its CRC-32 in hexadecimal.
 *
 * Text survives any terminal program, and can share a port with a boot loader's messages. */
#ifndef FW_TELEMETRY_H
#define FW_TELEMETRY_H

#include "fw_config.h"

enum {
    FW_EVENT_BOOT = 1 << 0,       /* the first round since a reset */
    FW_EVENT_TIMER_WRAP = 1 << 1, /* the tick timer wrapped; the schedule holds */
    FW_EVENT_INTERLOCK = 1 << 2,  /* the stimulation was refused */
    FW_EVENT_SAVED = 1 << 3,      /* this round's state is in flash */
    FW_EVENT_SAVE_FAILED = 1 << 4 /* the flash did not take it */
};

typedef struct {
    uint32_t sequence; /* rounds that the state has seen, from 1 */
    uint32_t resumed;  /* how many of them came from a checkpoint */
    uint32_t now_s;
    uint32_t events; /* FW_EVENT_* */
    FW_MODEL(result) result;
} fw_frame;

/* Send the model's CRC and the frame. */
void fw_telemetry_send(const fw_frame *frame);

#endif
