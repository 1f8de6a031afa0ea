/* Checkpoints in flash that survive a power cut at any byte.
 *
 * Records are appended to one of two banks. A bank is erased only while the newest whole record
 * lies in the other, and the whole record with the highest generation wins. */
#ifndef FW_STORE_H
#define FW_STORE_H

#include "board.h"
#include "fw_config.h"

typedef struct {
    uint32_t generation; /* counts saves */
    uint32_t sequence;   /* of the last round in the checkpoint */
    uint8_t checkpoint[FW_CHECKPOINT_BYTES];
    uint32_t padding[(16 - (FW_CHECKPOINT_BYTES + 12) % 16) / 4];
    uint32_t crc; /* the seal */
} fw_record;

#define FW_BANK_PAGES (((uint32_t)sizeof(fw_record) - 1) / BOARD_FLASH_PAGE + 1)
#define FW_STORE_BYTES (2 * FW_BANK_PAGES * BOARD_FLASH_PAGE)

/* Find the newest whole record; returns whether there is one. Call it before the first save. */
int fw_store_load(fw_record *record);

/* Give the record its generation and seal, and write it. Returns whether it reads back whole. */
int fw_store_save(fw_record *record);

#endif
